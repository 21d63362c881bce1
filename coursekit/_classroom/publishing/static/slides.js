// One slide at a time. The address holds its number, so a reload keeps the place.
const slides = [...document.querySelectorAll("main > section")];
const within = (number) => Math.min(Math.max(number, 1), slides.length);
const current = () => within(parseInt(location.hash.slice(1)) || 1);

function show(number = current()) {
  history.replaceState(null, "", `#${within(number)}`);
  const slide = slides[current() - 1];
  for (const other of slides) other.hidden = other !== slide;
  document.querySelector("nav output").value = `${current()} / ${slides.length}`;
  for (let percent = 100; percent >= 60; percent -= 5) {
    slide.style.setProperty("--fit", percent / 100);
    if (slide.scrollHeight <= slide.clientHeight && slide.scrollWidth <= slide.clientWidth) break;
  }
}

const steps = {
  ArrowRight: 1, ArrowDown: 1, PageDown: 1, " ": 1, End: Infinity,
  ArrowLeft: -1, ArrowUp: -1, PageUp: -1, Home: -Infinity,
};
addEventListener("keydown", (event) => {
  const pressesButton = event.key === " " && event.target.tagName === "BUTTON";
  if (event.altKey || event.ctrlKey || event.metaKey || pressesButton) return;
  if (event.key === "f") document.documentElement.requestFullscreen();
  if (event.key in steps) {
    event.preventDefault();
    show(current() + steps[event.key]);
  }
});
const [back, next] = document.querySelectorAll("nav button");
back.onclick = () => show(current() - 1);
next.onclick = () => show(current() + 1);
for (const name of ["hashchange", "resize", "load"]) addEventListener(name, () => show());

// Formulas are measured as they are drawn, so every slide stays in view until then.
window.MathJax = {
  startup: { pageReady: () => {
    for (const slide of slides) slide.hidden = false;
    return MathJax.startup.defaultPageReady().then(() => show());
  } },
};
