"""Why a bill is what it is: `explain`."""
