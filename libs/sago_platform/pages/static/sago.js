// What every page shares. Pages work without it, but for depositing.

document.addEventListener("submit", (event) => {
  const question = event.submitter?.dataset.confirm ?? event.target.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
});

document.addEventListener("click", async (event) => {
  for (const popup of document.querySelectorAll(".popup[open]")) {
    if (!popup.contains(event.target)) popup.open = false;
  }
  const button = event.target.closest("button");
  if (button?.matches("[data-back]")) history.back();
  if (button?.matches("[data-print]")) print();
  if (button?.dataset.copy) {
    const source = document.getElementById(button.dataset.copy);
    getSelection().selectAllChildren(source);
    // There is no clipboard without HTTPS; the text is then left selected.
    await navigator.clipboard?.writeText(source.textContent.trim()).then(
      () => (button.textContent = button.dataset.done),
      () => {},
    );
  }
});

document.addEventListener("keydown", (event) => {
  const popup = event.key === "Escape" && document.querySelector(".popup[open]");
  if (popup) {
    popup.open = false;
    popup.querySelector("summary").focus();
  }
});

for (const button of document.querySelectorAll("[data-back]")) button.hidden = history.length < 2;

for (const link of document.querySelectorAll(".deskbar [aria-current], .subbar [aria-current]")) {
  link.parentElement.scrollLeft = link.offsetLeft - link.parentElement.clientWidth / 3;
}

if (matchMedia("(max-width: 52rem)").matches) {
  for (const details of document.querySelectorAll("details[data-wide]")) details.open = false;
}

// An element with an id and `data-live` is fetched again until it comes without that attribute.
async function watch(id, pause) {
  const shown = document.getElementById(id);
  if (!shown?.hasAttribute("data-live")) return;
  await new Promise((resume) => setTimeout(resume, pause));
  try {
    const answer = await fetch(location.href, { headers: { Accept: "text/html" } });
    if (answer.redirected) return location.assign(answer.url);
    const page = new DOMParser().parseFromString(await answer.text(), "text/html");
    const fresh = answer.ok && page.getElementById(id);
    if (fresh && fresh.innerHTML !== shown.innerHTML) shown.replaceChildren(...fresh.childNodes);
    if (fresh && !fresh.hasAttribute("data-live")) shown.removeAttribute("data-live");
  } catch {
    // The archive may be restarting.
  }
  watch(id, Math.min(pause * 1.2, 4000));
}

for (const element of document.querySelectorAll("[data-live]")) watch(element.id, 400);

// A date is read back as it is typed.
async function readBack(input) {
  const text = input.value.trim();
  const reading = document.getElementById(`${input.id}-reading`);
  const answer = text && (await fetch(`/desk/date?${new URLSearchParams({ text })}`).catch(() => null));
  const said = answer?.ok ? await answer.json() : { text: "", tone: "" };
  if (input.value.trim() !== text) return;
  reading.textContent = said.text;
  reading.dataset.is = said.tone;
}

for (const input of document.querySelectorAll("[data-date]")) {
  let timer;
  input.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(readBack, 250, input);
  });
  if (input.value) readBack(input);
}
