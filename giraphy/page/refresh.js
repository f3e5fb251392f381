function show(main) {
  const boxes = () => [...document.querySelectorAll("section pre, section .scroll")];
  const title = (box) => box.closest("section").firstChild.textContent;
  const scrolled = new Map(boxes().map((box) => [title(box), [box.scrollLeft, box.scrollTop]]));
  document.querySelector("main").replaceWith(main);
  for (const box of boxes()) box.scrollTo(...(scrolled.get(title(box)) ?? [0, 0]));
}

async function refresh() {
  let delay = 1000;
  try {
    const response = await fetch(location.href, { signal: AbortSignal.timeout(10000) });
    if (!response.ok) throw new Error(response.statusText);
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    // Replacing the page would undo a selection that is about to be copied.
    if (getSelection().isCollapsed) show(page.querySelector("main"));
  } catch {
    const state = document.querySelector(".state");
    state.className = "state";
    state.textContent = "no answer: the job has ended, or a new master has printed a new link";
    delay = 5000;
  }
  setTimeout(refresh, delay);
}
setTimeout(refresh, 1000);
