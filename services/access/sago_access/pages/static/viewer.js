// Deep zoom over the IIIF Image API. Without it the page shows the whole picture.

const TILE = 512;
const frame = document.querySelector(".viewer");
const { service } = frame.dataset;
const width = Number(frame.dataset.width);
const height = Number(frame.dataset.height);
const whole = frame.querySelector("img");
const controls = frame.querySelector(".controls");

// The plane is measured in the image's own pixels. Tiles lie on it, the finer above the coarser.
const plane = Object.assign(document.createElement("div"), { className: "plane" });
Object.assign(whole.style, { width: `${width}px`, height: `${height}px` });
plane.append(whole);
frame.prepend(plane);
controls.hidden = false;
controls.querySelector("[data-do=full]").hidden = !document.fullscreenEnabled;

const tiles = new Set();
const pointers = new Map();
let scale = 0;
let left = 0;
let top = 0;
let pause;

const least = () => Math.min(frame.clientWidth / width, frame.clientHeight / height, 2);
const isZoomed = () => scale > least() * 1.01;

function held(offset, extent, room) {
  return extent <= room ? (room - extent) / 2 : Math.min(0, Math.max(room - extent, offset));
}

function draw() {
  left = held(left, width * scale, frame.clientWidth);
  top = held(top, height * scale, frame.clientHeight);
  plane.style.transform = `translate(${left}px, ${top}px) scale(${scale})`;
  frame.classList.toggle("zoomed", isZoomed());
  clearTimeout(pause);
  pause = setTimeout(fetchTiles, 120);
}

function fetchTiles() {
  const wanted = Math.min(scale * devicePixelRatio, 1);
  if (!whole.naturalWidth || width * wanted <= whole.naturalWidth) return;
  const factor = 2 ** Math.floor(Math.log2(1 / wanted));
  const side = TILE * factor;
  const from = (offset) => Math.floor(Math.max(0, -offset / scale) / side) * side;
  for (let y = from(top); y < Math.min(height, (frame.clientHeight - top) / scale); y += side) {
    for (let x = from(left); x < Math.min(width, (frame.clientWidth - left) / scale); x += side) {
      addTile(x, y, Math.min(side, width - x), Math.min(side, height - y), factor);
    }
  }
}

function addTile(x, y, w, h, factor) {
  const size = [w, h].map((side) => Math.ceil(side / factor));
  const src = `${service}/${x},${y},${w},${h}/${size}/0/default.jpg`;
  if (tiles.has(src)) return;
  tiles.add(src);
  const tile = Object.assign(new Image(), { src, alt: "", onload: () => plane.append(tile) });
  tile.style.cssText = `left:${x}px;top:${y}px;width:${w}px;height:${h}px;z-index:${99 - factor}`;
}

function zoom(by, x = frame.clientWidth / 2, y = frame.clientHeight / 2) {
  const next = Math.max(least(), Math.min(scale * by, Math.max(3, least() * 2)));
  left = x - ((x - left) * next) / (scale || next);
  top = y - ((y - top) * next) / (scale || next);
  scale = next;
  draw();
}

function move(x, y) {
  left += x;
  top += y;
  draw();
}

function place(event) {
  const box = frame.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top];
}

const actions = {
  in: () => zoom(1.6),
  out: () => zoom(1 / 1.6),
  fit: () => zoom(0),
  full: () => (document.fullscreenElement ? document.exitFullscreen() : frame.requestFullscreen()),
};
const keys = { "+": actions.in, "=": actions.in, "-": actions.out, 0: actions.fit };
const arrows = { ArrowLeft: [80, 0], ArrowRight: [-80, 0], ArrowUp: [0, 80], ArrowDown: [0, -80] };

controls.addEventListener("click", (event) => actions[event.target.closest("button")?.dataset.do]?.());

frame.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (keys[event.key]) keys[event.key]();
  else if (arrows[event.key] && isZoomed()) move(...arrows[event.key]);
  else return;
  event.preventDefault();
});

// The wheel scrolls the page until the visitor has taken hold of the picture.
frame.addEventListener(
  "wheel",
  (event) => {
    if (!(event.ctrlKey || isZoomed() || frame.contains(document.activeElement))) return;
    event.preventDefault();
    zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), ...place(event));
  },
  { passive: false },
);

frame.addEventListener("dblclick", (event) => controls.contains(event.target) || zoom(2, ...place(event)));

frame.addEventListener("pointerdown", (event) => {
  if (controls.contains(event.target)) return;
  frame.setPointerCapture(event.pointerId);
  pointers.set(event.pointerId, place(event));
});

frame.addEventListener("pointermove", (event) => {
  const before = pointers.get(event.pointerId);
  if (!before) return;
  const after = place(event);
  const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
  pointers.set(event.pointerId, after);
  if (!other) return move(after[0] - before[0], after[1] - before[1]);
  const gap = ([x, y]) => Math.hypot(x - other[0], y - other[1]) || 1;
  zoom(gap(after) / gap(before), ...other);
});

for (const type of ["pointerup", "pointercancel"]) {
  frame.addEventListener(type, (event) => pointers.delete(event.pointerId));
}

whole.addEventListener("load", draw);
new ResizeObserver(actions.fit).observe(frame);
actions.fit();
