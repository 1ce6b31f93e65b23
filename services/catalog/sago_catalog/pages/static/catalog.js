// Ticking records, looking names up, and not losing what was typed.

for (const bar of document.querySelectorAll(".ticking")) {
  const form = bar.closest("form");
  const ticks = [...form.querySelectorAll(".tick input")];
  const [page, count] = [bar.querySelector("[data-tick-all]"), bar.querySelector("[data-ticked]")];
  const found = form.elements.namedItem("all");
  const show = () => {
    const ticked = ticks.filter((tick) => tick.checked).length;
    const isAny = Boolean(ticked || found?.checked);
    count.textContent = ticked && !found?.checked ? count.dataset.ticked.replace("{count}", ticked) : "";
    page.checked = ticked > 0 && ticked === ticks.length;
    bar.classList.toggle("any", isAny);
    for (const button of bar.querySelectorAll("button")) button.disabled = !isAny;
  };
  page.parentElement.hidden = false;
  form.addEventListener("change", ({ target }) => {
    if (target === page || target === found) for (const tick of ticks) tick.checked = target.checked;
    if (found && target !== found) found.checked = false;
    show();
  });
  addEventListener("pageshow", show);
  show();
}

// The value's control depends on the element. A closed list changes at each arrow key, so the
// keyboard is left to use the button.
const switching = document.getElementById("switch");
if (switching) {
  const key = switching.form.elements.namedItem("key");
  const shown = key.value;
  let isByKey = false;
  key.addEventListener("keydown", () => (isByKey = true));
  key.addEventListener("pointerdown", () => (isByKey = false));
  key.addEventListener("change", () => isByKey || switching.click());
  switching.form.addEventListener("submit", (event) => {
    if (key.value !== shown) event.submitter.formAction = switching.formAction;
  });
}

for (const form of document.querySelectorAll("[data-guard]")) {
  let isUnsaved = false;
  form.addEventListener("input", () => (isUnsaved = true));
  form.addEventListener("submit", () => (isUnsaved = false));
  addEventListener("beforeunload", (event) => isUnsaved && event.preventDefault());
}
document.querySelector(".wrong :is(input:not([type=hidden]), textarea, select)")?.focus();

// Offers records for the line that is being typed. A name that is not taken up makes a new one.
function lookUpIn(control) {
  const list = Object.assign(document.createElement("ul"), { id: `${control.id}-list`, className: "suggestions", hidden: true });
  list.setAttribute("role", "listbox");
  list.setAttribute("aria-label", control.labels[0].textContent.trim());
  control.after(list);
  control.setAttribute("aria-autocomplete", "list");
  control.setAttribute("aria-controls", list.id);
  let offered = [];
  let at = -1;
  let timer;

  function line() {
    const start = control.value.slice(0, control.selectionStart).lastIndexOf("\n") + 1;
    const text = control.value.slice(start).split("\n")[0];
    // What follows the name, such as a role, stays as it is.
    const name = text.replace(/(?<=\S)\s*\([^()]*\)?\s*$/, "");
    return { start, name };
  }

  function point(index) {
    at = index;
    [...list.children].forEach((option, n) => option.setAttribute("aria-selected", n === at));
    if (at < 0) control.removeAttribute("aria-activedescendant");
    else control.setAttribute("aria-activedescendant", list.children[at].id);
  }

  function offer(records) {
    offered = records;
    list.replaceChildren(...records.map((record, n) => {
      const option = Object.assign(document.createElement("li"), { id: `${list.id}-${n}`, textContent: record.title });
      option.setAttribute("role", "option");
      option.append(Object.assign(document.createElement("span"), { className: "detail", textContent: record.detail }));
      option.addEventListener("mousedown", (event) => {
        event.preventDefault();
        take(record);
      });
      return option;
    }));
    list.hidden = !records.length;
    point(-1);
  }

  function take(record) {
    const { start, name } = line();
    control.setRangeText(record.text, start, start + name.length, "end");
    offer([]);
  }

  async function ask() {
    const { name } = line();
    if (!name.trim() || name.includes("{") || name.length > 200) return offer([]);
    const asked = new URLSearchParams([["q", name], ...control.dataset.lookup.split(" ").map((kind) => ["kind", kind])]);
    const answer = await fetch(`/desk/lookup?${asked}`).catch(() => null);
    const records = answer?.ok ? await answer.json() : [];
    if (line().name === name && document.activeElement === control) offer(records);
  }

  control.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(ask, 180);
  });
  control.addEventListener("blur", () => offer([]));
  control.addEventListener("keydown", (event) => {
    // While a Hangul syllable is being composed, the keys belong to the input method.
    if (list.hidden || event.isComposing) return;
    if (event.key === "ArrowDown") point((at + 1) % offered.length);
    else if (event.key === "ArrowUp") point((at < 1 ? offered.length : at) - 1);
    else if (event.key === "Enter" && at >= 0) take(offered[at]);
    else if (event.key === "Escape") offer([]);
    else return;
    event.preventDefault();
  });
}

document.querySelectorAll("[data-lookup]").forEach(lookUpIn);
