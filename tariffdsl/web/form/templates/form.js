// The page works without this. It saves a press of "Update the form", and the upload of a file that is too large.
// It also marks a result that the form no longer matches.
const form = document.getElementById("the-form");
let isByKeyboard = false;
let changedChoice = null;

function update(focused) {
  form.querySelector("[name='@focus']").value = focused?.name === "@do" ? "" : (focused?.name ?? "");
  form.requestSubmit(document.getElementById("the-update"));
}

function fits(input) {
  const kept = [...form.querySelectorAll("[data-size]")].map((each) => Number(each.dataset.size));
  const chosen = [...form.querySelectorAll("[type=file]")].flatMap((each) => [...each.files].map((file) => file.size));
  const most = Number(form.getAttribute("data-most-bytes"));
  if ([...kept, ...chosen].reduce((sum, size) => sum + size, 0) <= most) return true;
  const refusal = Object.assign(document.createElement("p"), { className: "refusal", role: "alert" });
  refusal.textContent = `This is not taken, since a form holds ${most / 2 ** 20} MB of files; use the command line.`;
  input.before(refusal);
  input.value = "";
  return false;
}

addEventListener("keydown", () => (isByKeyboard = true));
addEventListener("pointerdown", () => (isByKeyboard = false));
form.addEventListener("change", ({ target }) => {
  if (target.type === "file" && fits(target)) update(target);
  if (target.type === "select-one" && !isByKeyboard) update(target);
  // The arrow keys pass through every option, so a choice by keyboard counts only when it is left.
  else if (target.closest("#the-choices")) changedChoice = target;
});
form.addEventListener("focusout", ({ target, relatedTarget }) => {
  if (target === changedChoice && isByKeyboard) update(relatedTarget);
});

function isEdited(control) {
  if (control.type === "checkbox") return control.checked !== control.defaultChecked;
  if (control.options) return control.value !== (control.querySelector("[selected]")?.value ?? "");
  return control.type !== "hidden" && control.value !== control.defaultValue;
}

function markStale() {
  const isStale = [...form.querySelectorAll("input, select, textarea")].some(isEdited);
  document.getElementById("the-stale")?.toggleAttribute("hidden", !isStale);
}

form.addEventListener("input", markStale);
form.addEventListener("change", markStale);
// After Back, the browser puts the edits into the form again once the page is shown.
addEventListener("pageshow", () => setTimeout(markStale));
