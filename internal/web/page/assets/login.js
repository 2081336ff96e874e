// The login form.
import { logIn } from "./api.js";
import { byId, onSubmit, sentence, typed } from "./dom.js";

onSubmit("login", async () => {
  const password = typed("login-password", HTMLInputElement);
  const submit = typed("login-submit", HTMLButtonElement);
  submit.disabled = true;
  try {
    const { role, may } = await logIn(typed("login-name", HTMLInputElement).value, password.value);
    if (!may.includes("watch")) throw new Error(`this login has the role "${role}", which may not watch`);
    location.reload();
  } catch (error) {
    byId("login-error").textContent = sentence(error);
    password.select();
  } finally {
    submit.disabled = false;
  }
});
