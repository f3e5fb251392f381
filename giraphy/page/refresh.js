async function refresh() {
  let delay = 1000;
  try {
    const response = await fetch(location.href, { signal: AbortSignal.timeout(10000) });
    if (!response.ok) throw new Error(response.statusText);
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    // Replacing the page would undo a selection that is about to be copied.
    if (getSelection().isCollapsed) document.querySelector("main").replaceWith(page.querySelector("main"));
  } catch {
    const state = document.querySelector(".state");
    state.className = "state";
    state.textContent = "no answer: the job has ended, or a new master has printed a new link";
    delay = 5000;
  }
  setTimeout(refresh, delay);
}
setTimeout(refresh, 1000);
