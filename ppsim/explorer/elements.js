// Small builders for the page.

const inWords = (name) => name.replaceAll("_", " ");

/** Children that are strings become text, never markup. */
function add(parent, tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return parent.appendChild(element);
}

function addSelect(parent, label, options, onchange = null, text = String) {
  const select = add(parent, "select", { ariaLabel: label, onchange });
  for (const option of options) add(select, "option", { value: option }, text(option));
  return select;
}

function addSlider(parent, label, min, max, value) {
  const row = add(parent, "label", {}, label);
  const slider = add(row, "input", { type: "range", min, max, value, ariaLabel: label });
  const shown = add(row, "span", { className: "pp-number" }, String(value));
  slider.oninput = () => (shown.textContent = slider.value);
  return slider;
}

function addSwatch(parent, colour, label) {
  const entry = add(parent, "span");
  add(entry, "i").style.background = colour;
  return add(entry, "span", {}, label);
}

function download(blob, name) {
  const href = URL.createObjectURL(blob);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
