// On a phone, the menus are drawers. The theme leaves one open after a link to the same page.
for (const drawer of document.querySelectorAll("dialog[id$='-sidebar-modal']")) {
  drawer.addEventListener("click", ({ target }) => target.closest("a[href]") && drawer.close());
}
