// Verifies and decrypts a sealed answer with Node's crypto alone, by RFC 7515, 7516 and 7518.
import crypto from "node:crypto";
import fs from "node:fs";

const bytes = (text) => Buffer.from(text, "base64url");
const word = (number) => Buffer.from(number.toString(16).padStart(8, "0"), "hex");

function verify(compact, jwks) {
  const [head, payload, signature] = compact.split(".");
  const header = JSON.parse(bytes(head));
  const key = { key: jwks.keys.find((one) => one.kid === header.kid), format: "jwk", dsaEncoding: "ieee-p1363" };
  if (!crypto.verify(`sha${header.alg.slice(2)}`, Buffer.from(`${head}.${payload}`), key, bytes(signature))) {
    throw new Error("the signature does not hold");
  }
  return { header, body: bytes(payload).toString() };
}

function contentKey(header, wrapped, key) {
  if (header.alg === "RSA-OAEP-256") return crypto.privateDecrypt({ key, oaepHash: "sha256" }, wrapped);
  const publicKey = crypto.createPublicKey({ key: header.epk, format: "jwk" });
  const shared = crypto.diffieHellman({ privateKey: key, publicKey });
  const input = [word(1), shared, word(header.alg.length), Buffer.from(header.alg), word(0), word(0), word(256)];
  const wrapping = crypto.createHash("sha256").update(Buffer.concat(input)).digest();
  const unwrap = crypto.createDecipheriv("id-aes256-wrap", wrapping, Buffer.alloc(8, 0xa6));
  return Buffer.concat([unwrap.update(wrapped), unwrap.final()]);
}

function open({ body, signature, jwks, key }) {
  verify(signature.replace("..", `.${Buffer.from(body).toString("base64url")}.`), jwks);
  const [head, wrapped, iv, text, tag] = body.split(".");
  const secret = contentKey(JSON.parse(bytes(head)), bytes(wrapped), crypto.createPrivateKey(key));
  const cipher = crypto.createDecipheriv("aes-256-gcm", secret, bytes(iv));
  cipher.setAAD(Buffer.from(head)).setAuthTag(bytes(tag));
  return verify(Buffer.concat([cipher.update(bytes(text)), cipher.final()]).toString(), jwks);
}

console.log(JSON.stringify(JSON.parse(fs.readFileSync(0, "utf8")).map(open)));
