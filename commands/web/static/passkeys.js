// Makes a passkey, and signs decisions with one. The challenge is the one that ledger/passkeys.py checks.
"use strict";

const toHex = (data) => Array.from(new Uint8Array(data), (byte) => byte.toString(16).padStart(2, "0")).join("");
const fromHex = (text) => Uint8Array.from(text.match(/../g), (pair) => parseInt(pair, 16));
const fromBase64url = (text) => Uint8Array.from(atob(text.replace(/-/g, "+").replace(/_/g, "/")), (c) => c.charCodeAt(0));
const toBase64url = (data) => btoa(String.fromCharCode(...new Uint8Array(data))).replace(/\+/g, "-").replace(/\//g, "_").replace(/=/g, "");
const sha256 = (data) => crypto.subtle.digest("SHA-256", data);
const random = () => crypto.getRandomValues(new Uint8Array(32));

// The Merkle tree hash of RFC 9162, with hashes in hex.
async function merkleRoot(leaves) {
  if (leaves.length === 1) return toHex(await sha256(fromHex(`00${leaves[0]}`)));
  let left = 1;
  while (left * 2 < leaves.length) left *= 2;
  return toHex(await sha256(fromHex(`01${await merkleRoot(leaves.slice(0, left))}${await merkleRoot(leaves.slice(left))}`)));
}

async function post(path, body) {
  const response = await fetch(location.origin + path, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
    referrerPolicy: "same-origin", // Under the page's own policy, a browser may send no Origin header.
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

function onSubmit(form, work) {
  form?.addEventListener("submit", async (event) => {
    event.preventDefault();
    const alert = form.querySelector("[role=alert]");
    const buttons = form.querySelectorAll("button");
    alert.hidden = true;
    buttons.forEach((button) => (button.disabled = true));
    try {
      if (!window.PublicKeyCredential) throw new Error("This browser offers passkeys only over HTTPS, or on localhost.");
      await work(form, event.submitter);
    } catch (error) {
      const isCancelled = error.name === "NotAllowedError";
      alert.textContent = isCancelled ? "The passkey was not used, so nothing was recorded. Try again." : error.message;
      alert.hidden = false;
    }
    buttons.forEach((button) => (button.disabled = false));
  });
}

function passkeysFor(choices) {
  const known = choices.flatMap((choice) => choice.passkeys);
  const here = new Set(known.filter((each) => each.origin === location.origin).map((each) => each.id));
  if (here.size) return [...here].map((id) => ({ type: "public-key", id: fromBase64url(id) }));
  if (known.length) throw new Error(`The approvers' passkeys were made for ${known[0].origin}. Open the explorer there.`);
  throw new Error("No approver of this index has a passkey yet. Make one, and have an administrator register it.");
}

onSubmit(document.querySelector("#decision"), async (form, button) => {
  const chosen = form.querySelectorAll("[data-choice]:checked, [data-choice][type=hidden]");
  const choices = Array.from(chosen, (each) => JSON.parse(each.dataset.choice));
  const [verdict, reason] = [button.value, form.elements.reason.value.trim()];
  if (!choices.length) throw new Error("Select at least one proposal.");
  if (verdict === "reject" && !reason) throw new Error("A rejection needs a reason.");
  const lines = ["indexledger-decision-1", verdict, choices.length, await merkleRoot(choices.map((each) => each.hash)), reason];
  const challenge = await sha256(new TextEncoder().encode(`${lines.join("\n")}\n`));
  const { id, response } = await navigator.credentials.get({
    publicKey: { challenge, allowCredentials: passkeysFor(choices), userVerification: "required" },
  });
  await post("/approvals", {
    verdict, reason, id,
    proposals: choices.map(({ index, version, seen }) => ({ index, version, seen })),
    authenticator_data: toHex(response.authenticatorData),
    client_data: toHex(response.clientDataJSON),
    signature: toHex(response.signature),
  });
  const count = `${choices.length} proposal${choices.length === 1 ? "" : "s"}`;
  sessionStorage.setItem("decided", `You ${verdict === "approve" ? "approved" : "rejected"} ${count}.`);
  location.assign(location.pathname);
});

onSubmit(document.querySelector("#enrolment"), async (form) => {
  const [name, challenge] = [form.elements.person.value.trim(), random()];
  const { id, type, response } = await navigator.credentials.create({
    publicKey: {
      challenge,
      rp: { name: "indexledger" },
      user: { id: random(), name, displayName: name },
      pubKeyCredParams: [-8, -7, -257].map((alg) => ({ type: "public-key", alg })), // Ed25519, P-256 and RSA
      authenticatorSelection: { userVerification: "required", residentKey: "preferred" },
    },
  });
  const made = { clientDataJSON: toBase64url(response.clientDataJSON), attestationObject: toBase64url(response.attestationObject) };
  const answer = await post("/passkey", { challenge: toHex(challenge), credential: { id, rawId: id, type, response: made } });
  const file = `${name.replace(/[^\p{L}\p{N}]+/gu, "-")}.passkey.json`;
  const quoted = /^[\p{L}\p{N}]+$/u.test(name) ? name : `'${name.replaceAll("'", "'\\''")}'`;
  Object.assign(document.querySelector("#file"), { download: file, href: URL.createObjectURL(new Blob([answer.file])) });
  document.querySelector("#fingerprint").textContent = answer.fingerprint;
  document.querySelector("#command").textContent =
    `indexledger --identity ADMINISTRATOR_KEY actor add INDEX ${quoted} --public-key ${file} --role approver --reason TEXT`;
  document.querySelector("#made").hidden = false;
});

document.querySelectorAll("[data-all]").forEach((all) =>
  all.addEventListener("change", () =>
    all.closest(all.dataset.all).querySelectorAll("[type=checkbox]").forEach((each) => (each.checked = all.checked)),
  ),
);

const [done, told] = [document.querySelector("#done"), sessionStorage.getItem("decided")];
if (done && told) Object.assign(done, { textContent: told, hidden: false });
sessionStorage.removeItem("decided");
