// Orders a package, waits until the archive has checked and zipped it, and then downloads it.

import { answered, paused, token } from "./asking.js";

const status = document.getElementById("packing");

async function download({ aip, kind }) {
  const headers = { ...token, "Content-Type": "application/json" };
  const body = JSON.stringify({ aip_id: aip, kind });
  let dip = await answered(fetch("/api/v1/dips", { method: "POST", headers, body })).then((x) => x.json());
  for (let pause = 200; dip.state === "preparing"; pause = Math.min(pause * 1.3, 4000)) {
    await paused(pause);
    dip = await answered(fetch(`/api/v1/dips/${dip.id}`)).then((x) => x.json());
  }
  if (dip.state !== "ready") throw new Error();
  location.assign(`/api/v1/dips/${dip.id}/download`);
}

for (const button of document.querySelectorAll("[data-aip]")) {
  button.addEventListener("click", async () => {
    button.disabled = true;
    status.textContent = status.dataset.waiting;
    status.textContent = await download(button.dataset).then(() => "", (cause) => cause.said ?? status.dataset.broken);
    button.disabled = false;
  });
}
