// Shows the one panel that the list before it names.
for (const group of document.querySelectorAll(".panels")) {
  const choice = group.querySelector("select");
  const show = () => {
    group.querySelectorAll(".panel").forEach((panel, position) => {
      panel.hidden = position !== choice.selectedIndex;
    });
  };
  choice.addEventListener("change", show);
  // A browser may restore the reader's last choice when the page is loaded again.
  window.addEventListener("pageshow", show);
}
