// The page reads without this script, which adds sorting and opens what a link or a printer needs.

// A cell's place in its column: its number, or else its text. An empty one has none.
function keyOf(cell) {
  const text = cell.dataset.value ?? cell.textContent.trim();
  if (text === "") return null;
  return Number.isNaN(Number(text)) ? text : Number(text);
}

function compare(a, b, sign) {
  if (a === null || b === null) return (a === null) - (b === null);
  if (typeof a === "number" && typeof b === "number") return sign * (a - b);
  return sign * String(a).localeCompare(String(b), undefined, { numeric: true });
}

// Each click on a heading goes on from ascending to descending, and then to the first order.
function makeSortable(table) {
  const rows = [...table.tBodies[0].rows];
  const headings = [...table.tHead.rows[0].cells];
  // Rows are sorted within their group, such as a metric, since groups cannot be compared.
  let group = 0;
  const groups = new Map(rows.map((row) => [row, (group += row.classList.contains("starts"))]));
  headings.forEach((heading, column) => {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    button.addEventListener("click", () => {
      const order = { null: "ascending", ascending: "descending" }[heading.getAttribute("aria-sort")];
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      if (order) heading.setAttribute("aria-sort", order);
      const sign = order === "ascending" ? 1 : -1;
      const byGroup = (a, b) => (column ? groups.get(a) - groups.get(b) : 0);
      const byKey = (a, b) => compare(keyOf(a.cells[column]), keyOf(b.cells[column]), sign);
      table.classList.toggle("sorted", Boolean(order));
      table.tBodies[0].append(...(order ? [...rows].sort((a, b) => byGroup(a, b) || byKey(a, b)) : rows));
    });
  });
}

for (const table of document.querySelectorAll("table")) {
  if (table.tBodies[0].rows.length > 1) makeSortable(table);
}

for (const link of document.querySelectorAll("nav a")) {
  link.addEventListener("click", () => {
    document.getElementById("menu").checked = false;
    const target = document.getElementById(decodeURIComponent(link.hash.slice(1)));
    target.closest("details")?.setAttribute("open", "");
  });
}

let closed = [];
addEventListener("beforeprint", () => {
  closed = [...document.querySelectorAll("details:not([open])")];
  closed.forEach((one) => (one.open = true));
});
addEventListener("afterprint", () => closed.forEach((one) => (one.open = false)));
