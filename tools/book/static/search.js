// On the search page: list what Pagefind finds, and pass the query on to landing.js.
(async () => {
  const MOST = 30;
  const query = new URLSearchParams(location.search).get("q")?.trim() ?? "";
  const results = document.getElementById("search-results");
  const add = (parent, tag, properties) =>
    parent.appendChild(Object.assign(document.createElement(tag), properties));
  const say = (textContent) => add(results, "p", { className: "search-summary", textContent });

  document.querySelector(".bd-search-container input").value = query;
  if (location.protocol === "file:") {
    say(
      "The search needs a web server. In the book's folder, run this command, " +
        "with py in place of python3 on Windows. Then open http://127.0.0.1:8000 in your browser.",
    );
    return add(results, "pre", { textContent: "python3 -m http.server --bind 127.0.0.1" });
  }
  if (!query) return;

  const pagefind = await import(new URL("pagefind/pagefind.js", location));
  await pagefind.options({ ranking: { metaWeights: { title: 10 } } });
  const entries = await (await fetch("pagefind/entries.json")).json();
  const named = await pagefind.search(query, { filters: { name: query.toLowerCase() } });
  const all = await pagefind.search(query);
  const found = [...new Map([...named.results, ...all.results].map((x) => [x.id, x])).values()];
  const best = await Promise.all(found.slice(0, MOST).map((each) => each.data()));

  const count = `${found.length} ${found.length === 1 ? "result" : "results"}`;
  say(found.length > MOST ? `The best ${MOST} of ${count}.` : `${count}.`);
  const list = add(results, "ul", { className: "search" });
  for (const { raw_url, excerpt } of best) {
    const { url, title, page } = entries[raw_url.match(/(\d+)\.html$/)[1]];
    const item = add(list, "li");
    const href = url.replace("#", `?found=${encodeURIComponent(query)}#`);
    add(item, "a", { href, textContent: title });
    if (page !== title) item.append(` · ${page}`);
    add(item, "p", { className: "context", innerHTML: excerpt }); // Pagefind has escaped it
  }
})();
