// The server draws every page. This script sends changes to it, and merges its new page into the old one.
"use strict";

const $ = (selector) => document.querySelector(selector);
const STOPPED = "The app is no longer running. Start it again: your studies are saved.";
const unsaved = new Set(); // Controls whose value the server has not been sent yet.
let queue = Promise.resolve();
let waiting = 0;
let timer, drag, upload;

function tell(message) {
  $("#notice p").textContent = message;
  $("#notice").hidden = !message;
}

// One request at a time, so that changes arrive in order and each knows the revision before it.
function inTurn(task) {
  waiting++;
  queue = queue
    .then(task)
    .catch((error) => tell(error instanceof TypeError ? STOPPED : error.message))
    .finally(() => waiting--);
  return queue;
}

async function post(address, values) {
  const body = JSON.stringify({ revision: $("#page").dataset.revision, ...values });
  const response = await fetch(address, { method: "POST", body, keepalive: body.length < 20000 });
  if (!response.ok) throw new Error(await response.text());
  const reply = await response.json();
  if (reply.revision) $("#page").dataset.revision = reply.revision;
  return reply;
}

function act(address, values) {
  $("#page").dataset.busy = "";
  const done = inTurn(async () => {
    const reply = await post(address, values);
    tell("");
    if (reply.go) location.assign(reply.go);
    if (reply.stopped) showStopped();
  });
  refresh();
  return done;
}

function showStopped() {
  $("#page").replaceWith($("#stopped").content);
}

function refresh() {
  clearTimeout(timer);
  inTurn(async () => {
    if (!$("#page") || $("#page").hasAttribute("data-still")) return;
    const response = await fetch(location.href);
    if (response.status === 403) throw new Error(STOPPED);
    const fresh = new DOMParser().parseFromString(await response.text(), "text/html").querySelector("#page");
    if (!fresh) throw new Error("The app could not draw this page. Reload it.");
    if (waiting > 1) return; // A later change has made it old already.
    const focused = document.activeElement;
    if (!drag) merge($("#page"), fresh);
    if (!focused.isConnected) (document.getElementById(focused.id) ?? $("#next") ?? $("main")).focus({ preventScroll: true });
    followWhileBusy();
  });
}

function followWhileBusy() {
  clearTimeout(timer);
  if ($("#page").hasAttribute("data-busy")) timer = setTimeout(refresh, 400);
}

// Make `old` like `fresh`, but keep focus, scrolling, open panels and what the user is typing.
function merge(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }
  const { value, checked } = fresh;
  if (unsaved.has(old)) return;
  for (const { name } of [...old.attributes]) {
    if (!fresh.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  const ids = new Set([...fresh.children].map((child) => child.id));
  for (const child of [...old.children]) if (child.id && !ids.has(child.id)) child.remove();
  let place = old.firstChild;
  for (const wanted of [...fresh.childNodes]) {
    let match = place;
    while (match && (match.nodeName !== wanted.nodeName || match.id !== wanted.id)) match = match.nextSibling;
    if (!match) {
      old.insertBefore(wanted, place);
      continue;
    }
    // What lies between goes, unless it is wanted further on. Moving the match would cost its focus.
    if (!wanted.id && match !== place && between(place, match).some((node) => node.id)) {
      old.insertBefore(wanted, place);
      continue;
    }
    for (const node of between(place, match)) node.remove();
    merge(match, wanted);
    place = match.nextSibling;
  }
  for (const node of between(place, null)) node.remove();
  if (old.closest("form")) return; // It is sent as a whole, by its button.
  if (old.matches("input[type=checkbox]")) old.checked = checked;
  else if (old.matches("input, select, textarea") && old.value !== value) old.value = value;
}

function between(first, last) {
  const nodes = [];
  for (let node = first; node !== last; node = node.nextSibling) nodes.push(node);
  return nodes;
}

// ---- Settings

function save(control) {
  unsaved.delete(control);
  if (control.dataset.view) return view(control.dataset.view, control.type === "checkbox" ? control.checked || "" : control.value);
  const of = control.dataset.of ?? "";
  const group = [...document.getElementsByName(control.name)].filter((each) => (each.dataset.of ?? "") === of);
  const values = group.filter((each) => each.type !== "checkbox" || each.checked).map((each) => each.value);
  act(`${$("#page").dataset.study}/set`, { field: control.dataset.field ?? control.name, of, values });
}

// What is only looked at, such as one participant's waveform, is kept in the address.
function view(key, value) {
  const address = new URL(location);
  value ? address.searchParams.set(key, value) : address.searchParams.delete(key);
  history.replaceState(null, "", address);
  refresh();
}

const isSetting = (control) => control.matches?.("#page [name], #page [data-view]") && !control.closest("form");
let byKey = false;

document.addEventListener("keydown", (event) => {
  // Arrow keys pass through a list's other choices, which must not be applied on the way.
  byKey = event.key !== "Enter" && event.key !== "Tab";
  setTimeout(() => (byKey = false));
  const entry = event.target.closest(".entries li");
  const neighbor = { ArrowDown: entry?.nextElementSibling, ArrowUp: entry?.previousElementSibling }[event.key];
  if (neighbor) {
    event.preventDefault();
    neighbor.querySelector("button")?.focus();
  }
  if (event.key === "Enter" && event.target.matches("select") && unsaved.has(event.target)) {
    event.preventDefault();
    save(event.target);
  }
});
document.addEventListener("input", ({ target }) => isSetting(target) && unsaved.add(target));
document.addEventListener("change", ({ target }) => {
  if (isSetting(target) && !(byKey && target.matches("select[name]"))) save(target);
});
document.addEventListener("focusout", ({ target }) => unsaved.has(target) && save(target));
window.addEventListener("pagehide", () => unsaved.forEach(save));
window.addEventListener("focus", refresh);
window.addEventListener("pageshow", (event) => event.persisted && refresh());

document.addEventListener("click", (event) => {
  const target = event.target.closest("button, a[href]");
  if (!target) return;
  const data = target.dataset;
  if (data.forget) view(data.forget, "");
  if (target.ariaDisabled === "true") return event.preventDefault();
  if (data.post && target.id === "next") scrollTo(0, 0); // That is where its progress will show.
  if (data.post) act(data.post, JSON.parse(data.values ?? "{}"));
  else if (data.view) view(data.view, target.value);
  else if (data.browse) browse(data.folder ?? sessionStorage.getItem("folder") ?? "", data.browse);
  else if (data.pick) pick(data.pick);
  else if ("close" in data) target.closest("dialog").close();
  else if ("dismiss" in data) tell("");
  else if (target.href && !target.hasAttribute("download") && !target.target) {
    if (target.hash && target.pathname === location.pathname) setTimeout(showField);
    else if (waiting) {
      event.preventDefault(); // Leave only once the last change is saved.
      inTurn(() => location.assign(target.href));
    }
  }
});

document.addEventListener("submit", (event) => {
  event.preventDefault();
  const form = event.target;
  const values = Object.fromEntries(new FormData(form));
  if (form.id === "location") browse(values.folder, $("#picker").dataset.purpose);
  else act(form.getAttribute("action"), values);
});

function showField() {
  const field = document.getElementById(decodeURIComponent(location.hash.slice(1)));
  if (!field) return;
  field.closest("details")?.setAttribute("open", "");
  (field.id === "main" ? field : (field.querySelector("input, select, button") ?? field)).focus();
}

// ---- Files

async function browse(folder, purpose) {
  const picker = $("#picker");
  await inTurn(async () => {
    const response = await fetch(`/browse?${new URLSearchParams({ folder, purpose })}`);
    if (!response.ok) throw new Error(STOPPED);
    picker.replaceChildren(...new DOMParser().parseFromString(await response.text(), "text/html").body.children);
    picker.dataset.purpose = purpose;
    if (!picker.open) picker.showModal();
    if (!picker.querySelector(".problem")) sessionStorage.setItem("folder", $("#location").dataset.folder);
    (picker.querySelector(".entries button") ?? picker.querySelector("input")).focus();
  });
}

function pick(path) {
  $("#picker").close();
  act($("#page").dataset.files, { path, purpose: $("#picker").dataset.purpose });
}

async function send(files, purpose) {
  if (!files.length) return;
  const batch = crypto.randomUUID();
  const [dialog, bar] = [$("#uploading"), $("#uploading progress")];
  let sent = 0;
  bar.max = files.reduce((sum, file) => sum + file.size, 1);
  dialog.showModal();
  try {
    for (const file of files) {
      $("#uploading p").textContent = file.name;
      await new Promise((resolve, reject) => {
        const request = (upload = new XMLHttpRequest());
        request.open("PUT", `/uploads/${batch}?${new URLSearchParams({ name: file.name })}`);
        request.upload.onprogress = (event) => (bar.value = sent + event.loaded);
        request.onload = () => (request.status < 300 ? resolve() : reject(new Error(request.responseText)));
        request.onerror = () => reject(new Error(`${file.name} could not be copied. Is the app still running?`));
        request.onabort = () => reject(new Error(""));
        if (file.size > dialog.dataset.limit) reject(new Error(`${file.name} ${dialog.dataset.tooLarge}`));
        else request.send(file);
      });
      sent += file.size;
    }
    await act($("#page").dataset.files, { batch, purpose });
  } catch (error) {
    tell(error.message);
  }
  dialog.close();
}

$("#uploading").addEventListener("close", () => upload?.abort());
for (const kind of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(kind, (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    const zone = event.target.closest?.("[data-drop]") ?? $("[data-drop]");
    zone?.classList.toggle("over", kind === "dragover");
    if (kind !== "drop") return;
    if (!zone) tell("Files are added in the first two steps.");
    else if ([...event.dataTransfer.items].some((item) => item.webkitGetAsEntry()?.isDirectory)) {
      tell("A folder is read where it lies. Click “Choose on this computer” and go to it.");
    } else send([...event.dataTransfer.files], zone.dataset.drop);
  });
}

// ---- The measurement window. Its two number fields do the same from the keyboard.

function timeAt(svg, event) {
  const { left, right, start, end } = JSON.parse(svg.dataset.axis);
  const { x } = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
  return start + ((x - left) / (right - left)) * (end - start);
}

document.addEventListener("pointerdown", (event) => {
  const svg = event.target.closest("svg[data-axis]");
  if (!svg || event.button) return;
  const fields = [...document.getElementsByName("measures.*.window_ms")];
  const edges = fields.map((field) => Number(field.value));
  const [time, part] = [timeAt(svg, event), event.target.dataset.part];
  drag = { svg, fields, edges, time, whole: part === "window", anchor: { start: edges[1], end: edges[0] }[part] ?? time };
  svg.setPointerCapture(event.pointerId);
});

document.addEventListener("pointermove", (event) => {
  if (!drag) return;
  const { left, right, start, end } = JSON.parse(drag.svg.dataset.axis);
  const time = timeAt(drag.svg, event);
  if (!drag.moved && Math.abs(time - drag.time) < (end - start) / 200) return; // A click is no drag.
  const shift = Math.min(Math.max(time - drag.time, start - drag.edges[0]), end - drag.edges[1]);
  const raw = drag.whole ? drag.edges.map((edge) => edge + shift) : [drag.anchor, time].sort((a, b) => a - b);
  const step = end - start > 200 ? 5 : 1;
  const edges = raw.map((edge) => Math.min(Math.max(Math.round(edge / step) * step, Math.ceil(start)), Math.floor(end)));
  const [from, to] = edges.map((edge) => left + ((edge - start) / (end - start)) * (right - left));
  const shade = drag.svg.querySelector("[data-part=window]");
  shade.setAttribute("x", from);
  shade.setAttribute("width", to - from);
  drag.svg.classList.add("dragging");
  drag.fields.forEach((field, index) => (field.value = edges[index]));
  drag.moved = true;
});

for (const kind of ["pointerup", "pointercancel"]) {
  document.addEventListener(kind, () => {
    const ended = drag;
    drag = null;
    if (ended?.moved) save(ended.fields[0]);
  });
}

showField();
followWhileBusy();
