// The radio buttons do the work, through the style sheet. This adds shortcuts, and copying.
function toggle(name) {
  document.querySelector(`[name=${name}]:not(:checked)`)?.click();
}

async function copy(button) {
  const line = button.previousElementSibling;
  getSelection().selectAllChildren(line);
  try {
    await navigator.clipboard.writeText(line.textContent);
    button.textContent = "Copied";
  } catch {
    // A page that is served without TLS has no clipboard API.
    button.textContent = document.execCommand("copy") ? "Copied" : "Selected";
  }
  setTimeout(() => (button.textContent = "Copy"), 2000);
}

addEventListener("keydown", (event) => {
  const name = { f: "version", b: "backdrop" }[event.key.toLowerCase()];
  if (name && !(event.ctrlKey || event.metaKey || event.altKey)) toggle(name);
});

addEventListener("click", (event) => {
  if (event.target.closest(".flip")) toggle("version");
  if (event.target.matches(".copy")) copy(event.target);
});
