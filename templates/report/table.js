// Sorting and searching. Without scripts the table stands whole, most urgent first.
const table = document.getElementById("regions");
if (table) {
  const rows = [...table.tBodies[0].rows];
  const headings = [...table.tHead.rows[0].cells];
  const search = document.getElementById("search");
  const showAll = document.getElementById("show-all");
  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  const key = (row, column) => {
    const cell = row.cells[column];
    const figure = [...cell.childNodes].find((node) => node.nodeType === Node.TEXT_NODE)?.data.replaceAll(",", "");
    return column ? (cell.dataset.sort ?? (isNaN(figure) ? undefined : figure)) : cell.firstChild.textContent;
  };
  const compare = (a, b) => (isNaN(a) || isNaN(b) ? a.localeCompare(b) : a - b);

  // Thousands of rows take seconds to lay out, so only so many are shown until the reader asks for all.
  let most = table.querySelectorAll("tbody tr:not(.extra)").length;
  const names = new Map();
  const name = (row) => names.get(row) ?? names.set(row, plain(row.firstChild.textContent)).get(row);
  const show = () => {
    const wanted = plain(search.value.trim());
    const found = [...table.tBodies[0].children].filter((row) => name(row).includes(wanted));
    const reordered = wanted || table.classList.contains("sorted") || most === rows.length;
    const shown = new Set(reordered ? found.slice(0, most) : found.filter((row) => !row.classList.contains("extra")));
    rows.forEach((row) => (row.hidden = !shown.has(row)));
    table.classList.add("filtered");
    document.getElementById("no-match").hidden = shown.size > 0;
    if (showAll) showAll.hidden = shown.size === found.length;
  };
  search.hidden = false;
  search.addEventListener("input", show);
  if (showAll) showAll.hidden = false;
  showAll?.addEventListener("click", () => ((most = rows.length), show()));
  table.classList.add("sortable");

  headings.forEach((heading, column) => {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    heading.addEventListener("click", () => {
      const ascending = heading.ariaSort ? heading.ariaSort === "descending" : column === 0;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.ariaSort = ascending ? "ascending" : "descending";
      const keys = new Map(rows.map((row) => [row, key(row, column)]));
      const known = rows.filter((row) => keys.get(row) !== undefined);
      known.sort((a, b) => compare(keys.get(a), keys.get(b)) * (ascending ? 1 : -1));
      table.tBodies[0].append(...known, ...rows.filter((row) => keys.get(row) === undefined));
      table.classList.add("sorted");
      show();
    });
  });
}
