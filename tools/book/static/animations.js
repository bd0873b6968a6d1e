// Play each recording from its sheet of frames (see animations.py), with a button that pauses it.
// Without scripts, the page keeps its still picture.
for (const still of document.querySelectorAll("img[data-sheet]")) {
  const { frames, columns, delay } = still.dataset;
  const [width, height] = ["width", "height"].map((side) => Number(still.getAttribute(side)));
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  const button = Object.assign(document.createElement("button"), { type: "button" });
  const player = Object.assign(document.createElement("span"), { className: "animation" });
  canvas.setAttribute("aria-hidden", "true"); // the still picture beneath it has the alt text
  button.className = "button";
  still.replaceWith(player);
  player.append(still, canvas, button);

  const sheet = new Image();
  let frame = Number(still.dataset.still);
  let timer = null;

  const advance = () => {
    if (!sheet.complete || !sheet.naturalWidth) return;
    frame = (frame + 1) % frames;
    const [left, top] = [(frame % columns) * width, Math.floor(frame / columns) * height];
    canvas.getContext("2d").drawImage(sheet, left, top, width, height, 0, 0, width, height);
  };

  const play = (isOn) => {
    clearInterval(timer);
    timer = isOn ? setInterval(advance, delay) : null;
    if (isOn && !sheet.src) sheet.src = still.dataset.sheet;
    button.textContent = isOn ? "Pause" : "Play";
    button.setAttribute("aria-label", `${button.textContent} the animation`);
  };

  const calm = matchMedia("(prefers-reduced-motion: reduce)");
  calm.addEventListener("change", () => calm.matches && play(false));
  button.addEventListener("click", () => play(timer === null));
  play(!calm.matches);
}
