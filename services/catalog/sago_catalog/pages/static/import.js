// Each change to the form is tried out as a dry run. The button then sends the same for real.

import { answered, paused, token } from "./asking.js";

const $ = (id) => document.getElementById(id);
const form = $("import");
let turn = 0;
// Of the trial that is shown. An import that would differ from it is refused.
let digest = "";

function tell(text, tone = "") {
  $("outcome").replaceChildren(Object.assign(document.createElement("p"), { className: `notice ${tone}`, textContent: text }));
}

async function send(isTrial) {
  const data = new FormData(form);
  const file = data.get("file");
  const asked = new URLSearchParams({ filename: file.name, dry_run: isTrial, open: data.has("open") });
  for (const name of ["kind", "profile", "side_effects"]) if (data.get(name)) asked.set(name, data.get(name));
  if (!isTrial) asked.set("expect", digest);
  const elements = data.getAll("element");
  data.getAll("header").forEach((header, n) => {
    if (elements[n]) asked.append("map", `${header}=${elements[n] === "-" ? "" : elements[n]}`);
  });
  const answer = await answered(fetch(`/api/v1/imports?${asked}`, { method: "POST", headers: token, body: file }));
  return (await answer.json()).id;
}

async function tryOut(withColumns) {
  const mine = ++turn;
  $("start").disabled = true;
  $("trial").hidden = !$("f-file").files.length;
  if (withColumns) $("columns").replaceChildren();
  if ($("trial").hidden) return;
  tell(form.dataset.trying);
  if (withColumns) {
    const answer = await answered(fetch("/desk/imports/columns", { method: "POST", body: new FormData(form) }));
    const columns = await answer.text();
    if (mine !== turn) return;
    $("columns").innerHTML = columns;
  } else {
    await paused(400);
  }
  if (mine !== turn) return;
  const id = await send(true);
  for (let pause = 150; mine === turn; pause = Math.min(pause * 1.3, 2000)) {
    await paused(pause);
    const page = await (await answered(fetch(`/desk/imports/${id}`))).text();
    const result = new DOMParser().parseFromString(page, "text/html").getElementById("result");
    if (mine === turn && result.dataset.state !== "running") {
      $("outcome").replaceChildren(...result.childNodes);
      digest = result.dataset.digest;
      $("start").disabled = result.dataset.state !== "done";
      return;
    }
  }
}

const fail = (cause) => tell(cause.said ?? form.dataset.broken, "error");

form.addEventListener("change", ({ target }) => {
  target.classList.remove("unmatched");
  tryOut(["file", "kind"].includes(target.name)).catch(fail);
});

// Choosing the same file again, once it is mended, must count as a change.
$("f-file").addEventListener("click", ({ target }) => {
  target.value = "";
  tryOut(true);
});

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  $("start").disabled = true;
  await send(false).then((id) => location.assign(`/desk/imports/${id}`), fail);
});

// It may have been chosen before this script had loaded.
if ($("f-file").files.length) tryOut(true).catch(fail);
