// After a search: highlight its words in the part that was found, and bring the first into view.
if (new URLSearchParams(location.search).has("found") && location.protocol !== "file:") {
  const root = new URL(document.documentElement.dataset.content_root, location);
  const anchor = document.getElementById(decodeURIComponent(location.hash.slice(1)));
  const part = anchor?.closest("section, dl, tr");

  addEventListener("load", async () => {
    if (!part) return;
    await import(new URL("pagefind/pagefind-highlight.js", root));
    const exclude = [".offers *", ".headerlink", "details.hide > summary *", "math *"];
    const markOptions = { className: "found", exclude };
    new PagefindHighlight({ highlightParam: "found", markContext: part, markOptions, addStyles: false });

    const first = part.querySelector("mark.found");
    first?.closest("details")?.setAttribute("open", "");
    if (part.matches("tr")) part.querySelector("details").open = true; // a claim's test and result
    if (first?.getBoundingClientRect().bottom > innerHeight) {
      first.scrollIntoView({ block: "center", behavior: "instant" });
    }
  });

  addEventListener("keydown", ({ key }) => {
    if (key !== "Escape") return;
    for (const mark of document.querySelectorAll("mark.found")) mark.replaceWith(...mark.childNodes);
  });
}
