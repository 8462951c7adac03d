"""The names of the page's own controls. Any other control is named by the key of its input, such as `energy.day`."""

# No input's name has this sign.
DISTRIBUTOR = "@distributor"
CONTRACT = "@contract"
ZONES = "@zones"
RATES_DAY = "@rates_day"
MONTHLY = "@monthly"
MORE = "@more"
EARLIER = "@earlier"
INVOICE = "@invoice"
POINT = "@point"
TOLERANCE = "@tolerance"

# A button sends its action under this name. A colon and a subject may follow, as in `remove:march.csv`.
ACTION = "@do"
# The script names the control that had the focus.
FOCUS = "@focus"
# Each hidden field of this name holds a file that was sent before.
KEPT = "@kept"
# A hidden field named by this and a key holds the unit that the key's box was shown with.
SHOWN_UNIT = "@unit:"
# It holds this where a number was shown with no unit.
NO_UNIT = "-"
# A hidden field named by this and a key holds the text that an invoice put into the key's box.
FILLED = "@filled:"
