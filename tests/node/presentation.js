// A wallet made of other people's libraries. Reads a list of {link, credential, key} and prints the replies.
import { X509Certificate, createHash, randomBytes, sign } from "node:crypto";
import { readFileSync } from "node:fs";
import { setGlobalConfig } from "@openid4vc/oauth2";
import { Openid4vpClient } from "@openid4vc/openid4vp";
import { CoseKey, DeviceRequest, DocRequest, Holder, IssuerSigned, ItemsRequest, SessionTranscript } from "@owf/mdoc";
import { SDJwtVcInstance } from "@sd-jwt/sd-jwt-vc";
import { CompactEncrypt, calculateJwkThumbprint, compactVerify, importJWK } from "jose";

setGlobalConfig({ allowInsecureUrls: true });
const hash = (data) => createHash("sha256").update(typeof data === "string" ? data : Buffer.from(data)).digest();
const signWith = (key, data) => sign("sha256", Buffer.from(data), { key, format: "jwk", dsaEncoding: "ieee-p1363" });

const client = new Openid4vpClient({
  callbacks: {
    hash,
    getX509CertificateMetadata: () => ({ sanDnsNames: [], sanUriNames: [] }),
    async verifyJwt(signer, { compact }) {
      const { publicKey } = new X509Certificate(Buffer.from(signer.x5c[0], "base64"));
      await compactVerify(compact, publicKey);
      return { verified: true, signerJwk: publicKey.export({ format: "jwk" }) };
    },
    async encryptJwe({ publicJwk, alg, enc, apu, apv }, content) {
      const jwe = await new CompactEncrypt(Buffer.from(content))
        .setProtectedHeader({ alg, enc, kid: publicJwk.kid })
        .setKeyManagementParameters({ apu: Buffer.from(apu, "base64url"), apv: Buffer.from(apv, "base64url") })
        .encrypt(await importJWK(publicJwk, alg));
      return { jwe, encryptionJwk: publicJwk };
    },
  },
});

function sdJwt(request, asked, credential, key) {
  const kbSigner = (data) => signWith(key, data).toString("base64url");
  const frame = {};
  for (const { path } of asked.claims) {
    path.slice(0, -1).reduce((within, step) => (within[step] ??= {}), frame)[path.at(-1)] = true;
  }
  const payload = { iat: Math.floor(Date.now() / 1000), aud: request.client_id, nonce: request.nonce };
  const instance = new SDJwtVcInstance({ hasher: hash, kbSigner, kbSignAlg: "ES256" });
  return instance.present(credential, frame, { kb: { payload } });
}

async function mdoc(request, asked, credential, key) {
  const context = {
    crypto: { digest: ({ bytes }) => hash(bytes), random: randomBytes },
    cose: { sign1: { sign: async ({ toBeSigned }) => signWith(key, toBeSigned) } },
  };
  const jwkThumbprint = Buffer.from(await calculateJwkThumbprint(request.client_metadata.jwks.keys[0]), "base64url");
  const { client_id: clientId, nonce, response_uri: responseUri } = request;
  const sessionTranscript = await SessionTranscript.forOid4Vp({ clientId, nonce, jwkThumbprint, responseUri }, context);
  const namespaces = {};
  for (const { path } of asked.claims) (namespaces[path[0]] ??= {})[path[1]] = false;
  const itemsRequest = ItemsRequest.create({ docType: asked.meta.doctype_value, namespaces });
  const deviceRequest = DeviceRequest.create({ docRequests: [DocRequest.create({ itemsRequest })] });
  const document = {
    issuerSigned: IssuerSigned.fromEncodedForOid4Vci(credential),
    docRequestIndex: 0,
    signature: { signingKey: CoseKey.fromJwk({ ...key, alg: "ES256" }) },
  };
  const response = await Holder.createDeviceResponseForDeviceRequest(
    { deviceRequest, sessionTranscript, documents: [document] },
    context,
  );
  return response.encodedForOid4Vp;
}

async function present({ link, credential, key }) {
  const { params } = client.parseOpenid4vpAuthorizationRequest({ authorizationRequest: link });
  const resolved = await client.resolveOpenId4vpAuthorizationRequest({
    authorizationRequestPayload: params,
    responseMode: { type: "direct_post" },
  });
  const request = resolved.authorizationRequestPayload;
  const [format, show, enc] = credential.includes("~") ? ["dc+sd-jwt", sdJwt, "A128GCM"] : ["mso_mdoc", mdoc, "A256GCM"];
  const asked = resolved.dcql.query.credentials.find((one) => one.format === format);
  const serverMetadata = {
    authorization_signing_alg_values_supported: [],
    authorization_encryption_alg_values_supported: ["ECDH-ES"],
    authorization_encryption_enc_values_supported: [enc],
  };
  const answer = await client.createOpenid4vpAuthorizationResponse({
    authorizationRequestPayload: request,
    authorizationResponsePayload: { vp_token: { [asked.id]: [await show(request, asked, credential, key)] } },
    jarm: { encryption: { nonce: randomBytes(16).toString("hex") }, serverMetadata },
  });
  const { response } = await client.submitOpenid4vpAuthorizationResponse({ authorizationRequestPayload: request, ...answer });
  return { status: response.status, body: await response.json() };
}

console.log(JSON.stringify(await Promise.all(JSON.parse(readFileSync(0)).map(present))));
