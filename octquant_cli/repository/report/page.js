const one = (selector, within = document) => within.querySelector(selector);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const button = (action) => one(`[data-do=${action}]`);
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

const SCALES = [1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2, 4, 8, 16, 32];
const SPOT_SCALE = 4;
const SPOT_BOX = 16; // In the picture's pixels. It stays well clear of the 4 by 4 that were measured.
const PAN_STEP = 80; // In the screen's pixels, as is the next.
const LEAST_DRAG = 5; // A shorter drag is a click.

const [stage, list] = [one("#stage"), one("#list")];
const images = all("img", stage);
const rows = all("li", list);
const detailsOf = (row) => JSON.parse(row.dataset.result);
const visibleResults = () => all("[data-result]:not([hidden])", list);

// The viewer. `x` and `y` are the point of the picture that is in the middle of the stage.

const view = { version: "after", scale: 1, fits: false, atSpot: false, dark: false, x: 0, y: 0 };
let current, details, size, note;

function open(row) {
  if (!row) return;
  for (const item of [current, row].filter(Boolean)) {
    item.ariaCurrent = item === row ? "true" : null;
    one("button", item).tabIndex = one("input", item).tabIndex = item === row ? 0 : -1;
  }
  [current, details] = [row, detailsOf(row)];
  if (list.contains(document.activeElement)) one("button", row).focus({ preventScroll: true });
  // Unlike scrollIntoView, this leaves the page where it is.
  const [box, frame] = [row.getBoundingClientRect(), list.getBoundingClientRect()];
  const top = frame.top + one("h2", row.closest("section")).offsetHeight;
  list.scrollTop += Math.min(box.top - top, 0) || Math.max(box.bottom - frame.bottom, 0);
  one("#title").replaceChildren(...one("button", row).cloneNode(true).childNodes);
  const more = [`target look ${details.target}`, details.evidence].filter(Boolean);
  one("#title small").append(` · ${more.join(" · ")}`);
  [view.x, view.y] = details.spot ?? [0, 0];
  load();
}

const embedded = (kind) => one(`#${kind}-${details.number}`)?.textContent.split(" ");

// Show the two files, or their worst frames. Setting `src` again restarts an animation.
function load() {
  const frames = view.atSpot && embedded("frames");
  const sources = frames || embedded("files") || details.links;
  note = details.frames > 1 ? `${details.frames} frames.` : "";
  if (view.atSpot && details.spot && details.frames !== 1) {
    const frame = `frame ${details.spot[2] + 1}` + (details.frames ? ` of ${details.frames}` : "");
    note = frames ? `Stopped at ${frame}.` : `The page had no room to stop at ${frame}.`;
  }
  if (sources && sources === details.links) {
    note += " The page had no room for these files, so it shows them as they are on this machine now.";
  }
  if (!sources && details.number === null) return fail("Its original was not found.");
  if (!sources) return fail("The page had no room for this picture, and the run kept no copy.");
  size = null;
  images.forEach((image, side) => (image.src = sources[side]));
  draw();
}

function fail(message) {
  size = null;
  one("#missing").textContent = message;
  one("#missing").hidden = false;
  draw();
}

for (const image of images) {
  image.onload = () => {
    if (!images.every((each) => each.complete && each.naturalWidth)) return;
    size = [images[0].naturalWidth, images[0].naturalHeight];
    one("#missing").hidden = true;
    draw();
  };
  image.onerror = () => {
    if (image.src.startsWith("data:")) return fail("This browser cannot show this picture.");
    fail(`The page had no room for this picture, and its files are not here. It can be seen only on
      the machine that made the report, opened as a file, while the cache keeps it.`);
  };
}

function draw() {
  const results = visibleResults();
  const place = results.indexOf(current);
  const pressed = {
    before: view.version === "before",
    after: view.version === "after",
    both: view.version === "both",
    backdrop: view.dark,
    fit: view.fits,
    actual: !view.fits && view.scale === 1,
    spot: view.atSpot && !!details.spot,
    reject: one("input", current).checked,
  };
  for (const action in pressed) button(action).ariaPressed = pressed[action];
  button("spot").disabled = !details.spot;
  button("play").disabled = !(details.frames > 1 || embedded("frames"));
  stage.dataset.version = view.version;
  stage.classList.toggle("dark", view.dark);
  const count = place < 0 ? "" : `${place + 1} of ${results.length}. `;
  one("#caption").textContent = count + (size ? `${position()} ${note}` : "");
  for (const image of images) image.style.visibility = size ? "" : "hidden";
}

// Put both pictures in the same place, on whole pixels, and say how they are shown.
function position() {
  const { clientWidth: across, clientHeight: down } = images[0].parentElement;
  const [width, height] = size;
  if (view.fits) view.scale = Math.min(across / width, down / height, 1);
  const { scale } = view;
  const within = (middle, length, room) => {
    const half = Math.min(room / scale, length) / 2;
    return clamp(middle, half, length - half);
  };
  const [x, y] = [within(view.x, width, across), within(view.y, height, down)];
  view.shown = [x, y];
  const [left, top] = [Math.round(across / 2 - x * scale), Math.round(down / 2 - y * scale)];
  const put = (element, x, y, width, height) =>
    Object.assign(element.style, {
      left: `${left + x * scale}px`,
      top: `${top + y * scale}px`,
      width: `${width * scale}px`,
      height: `${height * scale}px`,
    });
  for (const image of images) {
    put(image, 0, 0, width, height);
    image.style.imageRendering = scale < 1 ? "auto" : "pixelated";
    const box = image.nextElementSibling;
    box.hidden = !(view.atSpot && details.spot);
    const [spotX, spotY] = details.spot ?? [0, 0];
    put(box, spotX - SPOT_BOX / 2, spotY - SPOT_BOX / 2, SPOT_BOX, SPOT_BOX);
  }
  const overflows = width * scale > across + 1 || height * scale > down + 1;
  stage.classList.toggle("overflows", overflows);
  const shown = `${width} × ${height}, shown at ${Math.round(scale * 100) || "under 1"}%`;
  return shown + (overflows ? "; drag to see the rest." : scale < 1 ? " and smoothed." : ".");
}

function pan(right, down) {
  if (!size) return;
  [view.x, view.y] = [view.shown[0] + right / view.scale, view.shown[1] + down / view.scale];
  draw();
}

const zoom = (scale) => scale && Object.assign(view, { scale, fits: false });

function step(by) {
  const results = visibleResults();
  open(results[results.indexOf(current) + by]);
}

// The list, and what was rejected.

function filter() {
  const words = one("#filter").value.toLowerCase().normalize().split(/\s+/);
  const group = one("#group").value;
  for (const section of all("section", list)) {
    const title = one("h2", section).textContent;
    for (const row of all("li", section)) {
      const text = `${row.textContent} ${title}`.toLowerCase().normalize();
      row.hidden = (group && group !== title) || !words.every((word) => text.includes(word));
    }
    section.hidden = !one("li:not([hidden])", section);
  }
  one("#nothing").hidden = !!one("section:not([hidden])", list);
  list.scrollTop = 0;
  if (current?.hidden) open(visibleResults()[0]);
  if (current) draw();
}

function sort() {
  const key = one("#order").value;
  const { compare } = new Intl.Collator("en", { numeric: true });
  const sign = key === "size" || key === "saved" ? -1 : 1;
  const order = (a, b) =>
    key === "name"
      ? compare(one("b", a).textContent, one("b", b).textContent)
      : sign * ((a.dataset[key] ?? 0) - (b.dataset[key] ?? 0));
  for (const row of rows.toSorted(order)) row.parentElement.append(row);
  open(visibleResults()[0]);
}

function listRejected() {
  const rejected = rows.filter((row) => one(":checked", row)).map(detailsOf);
  one("#rejected").hidden = !rejected.length;
  one("#rejected h2").textContent = `Rejected (${rejected.length})`;
  for (const block of all("[data-settings]")) {
    const own = rejected.filter((each) => each.settings === block.dataset.settings);
    block.hidden = !own.length;
    one("span", block).textContent = own.map((each) => `  ${each.exclude},\n`).join("");
  }
  const { command } = one("#undo").dataset;
  one("#undo").hidden = !command;
  one("#undo pre").textContent = command + rejected.map((each) => each.undo).join("");
  if (current) draw();
}

async function copy(source) {
  const text = source.previousElementSibling;
  getSelection().selectAllChildren(text);
  try {
    await navigator.clipboard.writeText(text.textContent);
    source.textContent = "Copied";
  } catch {
    // A page that is served without TLS has no clipboard API.
    source.textContent = document.execCommand("copy") ? "Copied" : "Selected";
  }
  setTimeout(() => (source.textContent = "Copy"), 2000);
}

// Buttons, keys and the pointer.

const ACTIONS = {
  previous: () => step(-1),
  next: () => step(1),
  before: () => (view.version = "before"),
  after: () => (view.version = "after"),
  both: () => (view.version = view.version === "both" ? "after" : "both"),
  flip: () => (view.version = view.version === "before" ? "after" : "before"),
  backdrop: () => (view.dark = !view.dark),
  fit: () => (view.fits = true),
  actual: () => zoom(1),
  smaller: () => zoom(SCALES.findLast((scale) => scale < view.scale)),
  larger: () => zoom(SCALES.find((scale) => scale > view.scale)),
  spot() {
    if (!details.spot) return;
    const isThere = view.atSpot && view.scale >= SPOT_SCALE && view.x === details.spot[0];
    view.atSpot = !(isThere && view.y === details.spot[1]); // A second press goes back.
    zoom(view.atSpot ? Math.max(view.scale, SPOT_SCALE) : 1);
    [view.x, view.y] = details.spot;
    if (details.frames !== 1) load();
  },
  play() {
    view.atSpot = false;
    load();
  },
  reject: () => one("input", current).click(),
  open(source) {
    open(source.parentElement);
    one("#viewer").scrollIntoView({ block: "nearest" }); // On a phone it is above the list.
  },
  copy,
};
const KEYS = {
  j: "next", k: "previous", f: "flip", 2: "both", b: "backdrop", 0: "fit", 1: "actual",
  "+": "larger", "=": "larger", "-": "smaller", s: "spot", p: "play", x: "reject",
};
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

function act(action, source) {
  ACTIONS[action](source);
  draw();
}

addEventListener("click", ({ target }) => {
  const source = target.closest("[data-do]");
  if (source) act(source.dataset.do, source);
});

addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const { key, target } = event;
  const [action, arrow] = [KEYS[key.toLowerCase()], ARROWS[key]];
  if (target.id === "filter") {
    if (key !== "Enter") return;
    one("button", current ?? list)?.focus();
  } else if (key === "/") one("#filter").select();
  else if (!current || (arrow && target.matches("select"))) return;
  else if (action) act(action);
  else if (arrow?.[1] && target.closest("[data-result]")) step(arrow[1]);
  else if (arrow && stage.matches(".overflows")) pan(arrow[0] * PAN_STEP, arrow[1] * PAN_STEP);
  else return;
  event.preventDefault();
});

stage.onpointerdown = (first) => {
  if (first.button) return;
  let [last, isDrag] = [first, false];
  stage.setPointerCapture(first.pointerId);
  stage.onpointermove = (event) => {
    if (event.pointerId !== first.pointerId) return;
    isDrag ||= Math.hypot(event.x - first.x, event.y - first.y) >= LEAST_DRAG;
    if (!isDrag) return;
    pan(last.x - event.x, last.y - event.y);
    last = event;
  };
  stage.onpointerup = stage.onpointercancel = ({ type }) => {
    stage.onpointermove = stage.onpointerup = stage.onpointercancel = null;
    if (type === "pointerup" && !isDrag && view.version !== "both") act("flip");
  };
};

stage.onwheel = (event) => {
  if (event.ctrlKey || !stage.matches(".overflows")) return;
  event.preventDefault();
  pan(event.deltaX, event.deltaY);
};

one("#filter").oninput = one("#group").onchange = filter;
one("#order").onchange = sort;
list.onchange = onpageshow = listRejected; // A browser may restore the ticks of an earlier visit.
one("#group").append(...all("h2", list).map((title) => new Option(title.textContent)));
one("nav form").hidden = !rows.length;
one("#viewer").hidden = !visibleResults().length;
open(visibleResults()[0]);
new ResizeObserver(() => current && draw()).observe(stage);
