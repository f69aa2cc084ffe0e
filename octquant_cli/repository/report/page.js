const one = (selector, within = document) => within.querySelector(selector);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const button = (action) => one(`[data-do=${action}]`);

const SCALES = [1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2, 4, 8, 16, 32];
const SPOT_SCALE = 4; // Single pixels can be told apart, and the surroundings still show.
const SPOT_BOX = 16; // In the picture's pixels. It stays clear of the 4 by 4 that were measured.
const PAN_STEP = 80; // In the screen's pixels, as is the next.
const LEAST_DRAG = 5; // A shorter drag is a click.

const [stage, list] = [one("#stage"), one("#list")];
const [images, rows] = [all("img", stage), all("li", list)];
const detailsOf = (row) => JSON.parse(row.dataset.result);
const results = () => all("[data-result]:not([hidden])", list);
const embedded = (kind) => one(`#${kind}-${details.number}`)?.textContent.split(" ");
const isLoaded = () => images.every((image) => image.complete && image.naturalWidth);

// The viewer. `aim` is the picture's point to put in the middle, and `middle` the nearest that can be.

const view = { version: "after", scale: 1, fits: false, atSpot: false };
let current, details, note;

function show(row) {
  if (!row) return;
  for (const item of [current ?? row, row]) {
    item.ariaCurrent = item === row ? "true" : null;
    for (const control of item.children) control.tabIndex = item === row ? 0 : -1;
  }
  [current, details] = [row, detailsOf(row)];
  if (list.contains(document.activeElement)) one("button", row).focus({ preventScroll: true });
  // Unlike scrollIntoView, this leaves the page itself where it is.
  const [box, frame] = [row.getBoundingClientRect(), list.getBoundingClientRect()];
  const top = frame.top + one("h2", row.closest("section")).offsetHeight;
  list.scrollTop += Math.min(box.top - top, 0) || Math.max(box.bottom - frame.bottom, 0);
  one("#title").replaceChildren(...one("button", row).cloneNode(true).childNodes);
  one("#title small").append(details.more);
  view.aim = details.spot ?? [0, 0];
  load();
}

// Show the two files, or their worst frames.
function load() {
  const frames = view.atSpot && embedded("frames");
  const sources = frames || embedded("files") || details.links;
  note = details.frame && view.atSpot ? `${frames ? "Stopped at" : "It is in"} ${details.frame}.` : "";
  if (sources === details.links) note += " Read from this machine: a later run may have changed it.";
  const restart = details.plays ? `#${Date.now()}` : ""; // Firefox resumes an address that it knows.
  images.forEach((image, side) => (image.src = (sources[side] ?? "data:,") + restart));
  draw();
}

for (const image of images) {
  image.onload = () => draw();
  image.onerror = () => {
    const isEmbedded = image.src.startsWith("data:image");
    one("#missing").textContent = isEmbedded ? "This browser cannot show it." : details.absence;
  };
}

function draw() {
  if (!current) return;
  const pressed = {
    ...Object.fromEntries(["before", "after", "both"].map((name) => [name, view.version === name])),
    backdrop: stage.matches(".dark"),
    fit: view.fits,
    actual: !view.fits && view.scale === 1,
    spot: view.atSpot && !!details.spot,
    reject: one("input", current).checked,
  };
  for (const action in pressed) button(action).ariaPressed = pressed[action];
  button("spot").disabled = !details.spot;
  button("play").hidden = !details.plays;
  stage.dataset.version = view.version;
  one("#missing").hidden = isLoaded();
  if (!images.every((image) => image.complete)) one("#missing").textContent = "";
  const [place, count] = [results().indexOf(current) + 1, results().length];
  one("#caption").textContent = place ? `${place} of ${count}. ` : "";
  if (isLoaded()) one("#caption").append(`${position()} ${note}`);
}

// Put both pictures in the same place, on whole pixels, and say how they are shown.
function position() {
  const sizeOf = (image) => [image.naturalWidth, image.naturalHeight];
  const [size, { clientWidth, clientHeight }] = [sizeOf(images[0]), images[0].parentElement];
  const room = [clientWidth, clientHeight];
  const fitting = Math.min(room[0] / size[0], room[1] / size[1]);
  const scale = (view.scale = view.fits ? Math.min(fitting, 1) : view.scale);
  view.middle = view.aim.map((aim, axis) => {
    const half = Math.min(room[axis] / scale, size[axis]) / 2;
    return Math.min(Math.max(aim, half), size[axis] - half);
  });
  const [left, top] = view.middle.map((at, axis) => Math.round(room[axis] / 2 - at * scale));
  const put = ({ style }, [x, y], [width, height]) => {
    style.inset = `${top + y * scale}px auto auto ${left + x * scale}px`;
    [style.width, style.height] = [`${width * scale}px`, `${height * scale}px`];
    style.imageRendering = scale < 1 ? "auto" : "pixelated";
  };
  for (const image of images) put(image, [0, 0], sizeOf(image));
  for (const box of all("i", stage)) {
    box.hidden = !(view.atSpot && details.spot);
    if (!box.hidden) put(box, details.spot.map((at) => at - SPOT_BOX / 2), [SPOT_BOX, SPOT_BOX]);
  }
  stage.classList.toggle("overflows", scale > fitting);
  const shown = `${size.join(" × ")}, shown at ${+(scale * 100).toFixed(1)}%`;
  return shown + (scale < 1 ? " and smoothed" : "") + (scale > fitting ? "; drag to see more." : ".");
}

function pan(...distance) {
  if (isLoaded()) view.aim = view.middle.map((at, axis) => at + distance[axis] / view.scale);
  draw();
}

const zoom = (scale) => scale && Object.assign(view, { scale, fits: false });
const step = (by) => show(results()[results().indexOf(current) + by]);

// The list, and what was rejected.

function filter() {
  const folded = (text) => text.toLowerCase().normalize("NFKC");
  const [words, group] = [folded(one("#filter").value).split(" "), one("#group").selectedIndex];
  all("section", list).forEach((section, number) => {
    const title = one("h2", section).firstChild.textContent;
    for (const row of all("li", section)) {
      const text = folded(`${row.textContent} ${title}`);
      row.hidden = ![0, number + 1].includes(group) || !words.every((word) => text.includes(word));
    }
    section.hidden = !one("li:not([hidden])", section);
  });
  one("#nothing").hidden = !!one("section:not([hidden])", list);
  list.scrollTop = 0;
  if (current?.hidden) show(results()[0]);
  draw();
}

function sort() {
  const [key, collator] = [one("#order").value, new Intl.Collator("en", { numeric: true })];
  const byName = (a, b) => collator.compare(one("b", a).textContent, one("b", b).textContent);
  const byFigure = (a, b) => (b.dataset[key] ?? 0) - (a.dataset[key] ?? 0);
  for (const row of rows.toSorted(key === "name" ? byName : byFigure)) row.parentElement.append(row);
  show(results()[0]);
}

function listRejected() {
  const rejected = rows.filter((row) => one(":checked", row)).map(detailsOf);
  one("#rejected").hidden = !rejected.length;
  one("#rejected h2").textContent = `Rejected (${rejected.length})`;
  for (const block of all("[data-settings]")) {
    const own = rejected.filter((each) => each.settings === block.dataset.settings);
    block.hidden = !own.length;
    one("span", block).textContent = own.map((each) => each.exclude).join("");
  }
  one("#undo span")?.replaceChildren(...rejected.map((each) => each.undo));
  draw();
}

// Buttons, keys and the pointer.

const ACTIONS = {
  previous: () => step(-1),
  next: () => step(1),
  before: () => (view.version = "before"),
  after: () => (view.version = "after"),
  both: () => (view.version = view.version === "both" ? "after" : "both"),
  flip: () => (view.version = view.version === "before" ? "after" : "before"),
  backdrop: () => stage.classList.toggle("dark"),
  fit: () => (view.fits = true),
  actual: () => zoom(1),
  smaller: () => zoom(SCALES.findLast((scale) => scale < view.scale)),
  larger: () => zoom(SCALES.find((scale) => scale > view.scale)),
  spot() {
    if (!details.spot) return;
    // A second press goes back, unless the view has left the spot since.
    view.atSpot = !(view.atSpot && view.aim === details.spot && view.scale >= SPOT_SCALE);
    view.aim = details.spot;
    zoom(view.atSpot ? Math.max(view.scale, SPOT_SCALE) : 1);
    if (details.plays) load();
  },
  play() {
    view.atSpot = false;
    load();
  },
  reject: () => one("input", current).click(),
  show(source) {
    show(source.parentElement);
    one("main").scrollIntoView({ block: "nearest" }); // On a phone it is above the list.
  },
  copy(source) {
    getSelection().selectAllChildren(source.previousElementSibling);
    // Unlike the clipboard API, this works on a page that is served without TLS too.
    source.textContent = document.execCommand("copy") ? "Copied" : "Selected";
    setTimeout(() => (source.textContent = "Copy"), 2000);
  },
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

onclick = ({ target }) => {
  const source = target.closest("[data-do]");
  if (source) act(source.dataset.do, source);
};

onkeydown = (event) => {
  const { key, target } = event;
  const [action, arrow] = [KEYS[key.toLowerCase()], !target.matches("select") && ARROWS[key]];
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (target.id === "filter" && key !== "Enter") return;
  if (target.id === "filter") stage.focus();
  else if (key === "/") one("#filter").select();
  else if (action && current) act(action);
  else if (arrow?.[1] && target.closest("[data-result]")) step(arrow[1]);
  else if (arrow && stage.matches(".overflows")) pan(...arrow.map((sign) => sign * PAN_STEP));
  else return;
  event.preventDefault();
};

stage.onpointerdown = (first) => {
  if (first.button || !first.isPrimary) return;
  let last = first;
  stage.setPointerCapture(first.pointerId);
  stage.onpointermove = (event) => {
    const distance = [last.x - event.x, last.y - event.y];
    if (!event.isPrimary || (last === first && Math.hypot(...distance) < LEAST_DRAG)) return;
    pan(...distance);
    last = event;
  };
  stage.onpointerup = stage.onpointercancel = ({ type }) => {
    stage.onpointermove = stage.onpointerup = null;
    if (type === "pointerup" && last === first && view.version !== "both") act("flip");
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
one("form").hidden = !rows.length;
one("main").hidden = !results().length;
show(results()[0]);
new ResizeObserver(() => draw()).observe(stage);
