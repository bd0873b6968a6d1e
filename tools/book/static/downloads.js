// A browser that has opened the book from a folder shows a notebook as text, and does not save it.
// It will run a script from there, so a script with the same bytes (see chapters.py) saves it.
function saveNotebook(name, base64) {
  const bytes = Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0));
  const href = URL.createObjectURL(new Blob([bytes], { type: "application/x-ipynb+json" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
}

document.querySelector(".notebook.offers a[download]")?.addEventListener("click", (event) => {
  event.preventDefault();
  const src = `${event.currentTarget.href}.js`;
  document.head.append(Object.assign(document.createElement("script"), { src }));
});
