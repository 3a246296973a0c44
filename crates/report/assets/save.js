// The buttons that save a figure as SVG, and its data as CSV.
document.addEventListener("click", (event) => {
  const kind = event.target.dataset.save;
  if (!kind) return;
  const figure = event.target.closest("figure");
  const text = kind === "svg"
    ? new XMLSerializer().serializeToString(figure.querySelector("svg"))
    : JSON.parse(figure.querySelector("script.csv").textContent);
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: kind === "svg" ? "image/svg+xml" : "text/csv" }));
  link.download = `${figure.dataset.name}.${kind}`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 10000);
});
