// The token follows the # of a sign-in link. Post it, and keep it out of the browser's history.
function signIn() {
  const field = document.getElementById("token");
  if (!field || location.hash.length < 2) return;
  field.value = location.pathname + location.hash;
  history.replaceState(null, "", location.pathname);
  field.form.submit();
}

function showTimesInOwnZone() {
  const style = {
    weekday: "short", day: "numeric", month: "short", year: "numeric",
    hour: "2-digit", minute: "2-digit", timeZoneName: "short",
  };
  for (const time of document.querySelectorAll("time[datetime]")) {
    time.textContent = new Date(time.dateTime).toLocaleString(undefined, style);
  }
}

// Following a hyperlink would lose unsaved choices. Submit the form instead, and let the server
// redirect to the hyperlink's target.
function saveOnLeaving(form) {
  let isChanged = false;
  form.addEventListener("input", (event) => {
    if (!event.target.closest("[data-not-a-choice]")) isChanged = true;
  });
  form.addEventListener("submit", () => { isChanged = false; });
  addEventListener("beforeunload", (event) => { if (isChanged) event.preventDefault(); });
  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[href]");
    if (!link || !isChanged || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    const button = document.createElement("button");
    Object.assign(button, { name: "then", value: link.pathname + link.search, hidden: true });
    form.append(button);
    button.click();
  });
}

addEventListener("hashchange", signIn);
signIn();
showTimesInOwnZone();
document.querySelectorAll("form[data-saves-on-leaving]").forEach(saveOnLeaving);
for (const button of document.querySelectorAll("button[data-prints]")) {
  button.hidden = false;
  button.addEventListener("click", () => print());
}
