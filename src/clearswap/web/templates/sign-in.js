// The token follows the # of a sign-in link. Post it, and keep it out of the browser's history.
function signIn() {
  if (location.hash.length < 2) return;
  const field = document.getElementById("token");
  field.value = location.hash.slice(1);
  history.replaceState(null, "", location.pathname);
  field.form.submit();
}
addEventListener("hashchange", signIn);
signIn();
