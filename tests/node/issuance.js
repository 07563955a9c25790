// A wallet and two verifiers made of other people's libraries. One JSON command a line, one answer a line.
import { X509Certificate, createHash, createPrivateKey, randomBytes, verify } from "node:crypto";
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { clientAuthenticationClientAttestationJwt, setGlobalConfig } from "@openid4vc/oauth2";
import { Openid4vciClient } from "@openid4vc/openid4vci";
import { CoseKey, Holder, IssuerSigned } from "@owf/mdoc";
import { SDJwtVcInstance } from "@sd-jwt/sd-jwt-vc";
import { SignJWT, exportJWK, generateKeyPair } from "jose";

setGlobalConfig({ allowInsecureUrls: true });

const [anchorFile, providerCertificate, providerKey] = process.argv.slice(2);
const anchor = new X509Certificate(readFileSync(anchorFile));
const CLIENT = "test-wallet";
const RETURN = "https://wallet.example/terug";
const privateKeys = new Map();
const hash = (data) => createHash("sha256").update(data).digest();
const signed = (data, key, signature) => verify("sha256", data, { key, dsaEncoding: "ieee-p1363" }, signature);

async function newSigner() {
  const pair = await generateKeyPair("ES256");
  const publicJwk = await exportJWK(pair.publicKey);
  privateKeys.set(publicJwk.x, pair.privateKey);
  return { method: "jwk", alg: "ES256", publicJwk };
}

const callbacks = {
  hash,
  generateRandom: randomBytes,
  signJwt: async ({ publicJwk }, { header, payload }) => ({
    jwt: await new SignJWT(payload).setProtectedHeader(header).sign(privateKeys.get(publicJwk.x)),
    signerJwk: publicJwk,
  }),
};
const clientAttestationJwt = await new SignJWT({ sub: CLIENT, cnf: { jwk: (await newSigner()).publicJwk } })
  .setProtectedHeader({
    alg: "ES256",
    typ: "oauth-client-attestation+jwt",
    x5c: [new X509Certificate(readFileSync(providerCertificate)).raw.toString("base64")],
  })
  .setIssuer("https://wallet.example")
  .setIssuedAt()
  .setExpirationTime("10m")
  .sign(createPrivateKey(readFileSync(providerKey)));
const clientAuthentication = clientAuthenticationClientAttestationJwt({ clientAttestationJwt, callbacks });
const client = new Openid4vciClient({ callbacks: { ...callbacks, clientAuthentication } });

async function opened(link) {
  const credentialOffer = await client.resolveCredentialOffer(link);
  const issuerMetadata = await client.resolveIssuerMetadata(credentialOffer.credential_issuer);
  return { credentialOffer, issuerMetadata, dpop: { signer: await newSigner() } };
}

async function collect({ credentialOffer, issuerMetadata }, { accessTokenResponse, dpop }) {
  const found = {};
  for (const credentialConfigurationId of credentialOffer.credential_configuration_ids) {
    const { c_nonce: nonce } = await client.requestNonce({ issuerMetadata });
    const which = { issuerMetadata, credentialConfigurationId };
    const { jwt } = await client.createCredentialRequestJwtProof({ ...which, nonce, signer: await newSigner() });
    const { credentialResponse } = await client.retrieveCredentials({
      ...which,
      dpop,
      accessToken: accessTokenResponse.access_token,
      proofs: { jwt: [jwt] },
    });
    const { format } = issuerMetadata.knownCredentialConfigurations[credentialConfigurationId];
    found[format] = credentialResponse.credentials[0].credential;
  }
  return found;
}

function trusted(der) {
  const certificate = new X509Certificate(der);
  if (!certificate.verify(anchor.publicKey)) throw new Error("the issuer is not trusted");
  return certificate;
}

const mdocContext = {
  fetch,
  crypto: { digest: ({ bytes }) => hash(bytes) },
  cose: {
    sign1: {
      verify: async ({ toBeVerified, signature, key }) =>
        verify("sha256", toBeVerified, { key: key.jwk, format: "jwk", dsaEncoding: "ieee-p1363" }, signature),
    },
  },
  x509: {
    getSubjectNameField: ({ certificate, field }) =>
      [new X509Certificate(certificate).toLegacyObject().subject[field] ?? []].flat(),
    getPublicKey: async ({ certificate }) =>
      CoseKey.fromJwk({ ...new X509Certificate(certificate).publicKey.export({ format: "jwk" }), alg: "ES256" }),
    verifyCertificateChain: ({ x5chain }) => ({ chain: [trusted(x5chain[0]).raw, anchor.raw] }),
    getCertificateData({ certificate }) {
      const { issuer, validFrom, validTo } = new X509Certificate(certificate);
      return { issuerName: issuer, notBefore: new Date(validFrom), notAfter: new Date(validTo) };
    },
  },
};

let begun;
const commands = {
  async preAuthorised({ link, txCode }) {
    const offer = await opened(link);
    return collect(offer, await client.retrievePreAuthorizedCodeAccessTokenFromOffer({ ...offer, txCode }));
  },
  async begin({ link }) {
    const offer = await opened(link);
    const supported = offer.issuerMetadata.knownCredentialConfigurations;
    const scope = offer.credentialOffer.credential_configuration_ids.map((id) => supported[id].scope).join(" ");
    const asked = { ...offer, scope, clientId: CLIENT, redirectUri: RETURN };
    const { authorizationRequestUrl, pkce } = await client.createAuthorizationRequestUrlFromOffer(asked);
    begun = { ...offer, redirectUri: RETURN, pkceCodeVerifier: pkce.codeVerifier };
    return authorizationRequestUrl;
  },
  async finish({ url }) {
    const [authorizationServerMetadata] = begun.issuerMetadata.authorizationServers;
    const { code } = client.parseAndVerifyAuthorizationResponseRedirectUrl({ url, authorizationServerMetadata });
    const asked = { ...begun, authorizationCode: code };
    return collect(begun, await client.retrieveAuthorizationCodeAccessTokenFromOffer(asked));
  },
  async sdJwt({ credential }) {
    function verifier(data, signature) {
      const { x5c } = JSON.parse(Buffer.from(data.split(".")[0], "base64url"));
      const { publicKey } = trusted(Buffer.from(x5c[0], "base64"));
      return signed(Buffer.from(data), publicKey, Buffer.from(signature, "base64url"));
    }
    return (await new SDJwtVcInstance({ hasher: hash, verifier }).verify(credential)).payload;
  },
  async mdoc({ credential }) {
    const issuerSigned = IssuerSigned.fromEncodedForOid4Vci(credential);
    const trustedCertificates = [{ issuance: [anchor.raw], status: [anchor.raw] }];
    await Holder.verifyIssuerSigned({ issuerSigned, trustedCertificates }, mdocContext);
    return issuerSigned.getPrettyClaims(issuerSigned.issuerAuth.mobileSecurityObject.docType);
  },
};

const plain = (_, value) => (value instanceof Map ? Object.fromEntries(value) : value);
for await (const line of createInterface({ input: process.stdin })) {
  const { command, ...given } = JSON.parse(line);
  const answer = await commands[command](given).then(
    (result) => ({ result }),
    (error) => ({ error: error.message }),
  );
  console.log(JSON.stringify(answer, plain));
}
