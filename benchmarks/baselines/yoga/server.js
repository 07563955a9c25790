// graphql-yoga with the demo's income table, asking OPA before each request. The argument is a settings file.
import { readFileSync } from "node:fs";
import { createServer } from "node:https";

import { useGraphQlJit } from "@envelop/graphql-jit";
import Database from "better-sqlite3";
import { createGraphQLError, createSchema, createYoga } from "graphql-yoga";
import { Pool } from "undici";

const settings = JSON.parse(readFileSync(process.argv[2]));
const keepAlive = settings.keep_alive_seconds * 1000;
const bsnOfConsent = new Map(Object.entries(settings.bsn_of_consent));
const database = new Database(settings.database, { readonly: true, fileMustExist: true });
const opa = new Pool(`http://${settings.host}:${settings.opa_port}`, { keepAliveTimeout: keepAlive });

const typeDefs = `
  scalar UUID
  scalar Date
  input InkomensgegevensInput { consentId: UUID!, belastingjaren: [Int!]! }
  type CodeOmschrijving { code: String, omschrijving: String }
  type InkomensgegevensPerJaar {
    belastingjaar: Int!
    verzamelinkomen: Int
    inkomenUitBox1: Int
    inkomenUitBox2: Int
    inkomenUitBox3: Int
    grondslag: CodeOmschrijving
    status: CodeOmschrijving
    peilDatum: Date
  }
  type Query { inkomensgegevens(input: InkomensgegevensInput!): [InkomensgegevensPerJaar!]! }
`;

const snakeCase = (name) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

// The policy refuses fragments, so a selection holds fields only.
function planOf(node) {
  const paths = node.selectionSet.selections.flatMap(({ name, selectionSet }) =>
    selectionSet ? selectionSet.selections.map((member) => [name.value, member.name.value]) : [[name.value]],
  );
  return { paths, columns: paths.map((path) => path.map(snakeCase).join("__")), statements: [] };
}

// Yoga keeps parsed documents, so a field's node is the same object in each request.
const plans = new WeakMap();

function inkomensgegevens(_parent, { input }, _context, { fieldNodes: [node] }) {
  if (!plans.has(node)) plans.set(node, planOf(node));
  const { paths, columns, statements } = plans.get(node);
  const years = input.belastingjaren;
  statements[years.length] ??= database
    .prepare(
      `SELECT ${columns} FROM inkomensgegevens WHERE burgerservicenummer = ?` +
        ` AND belastingjaar IN (${years.map(() => "?")}) ORDER BY belastingjaar`,
    )
    .raw();
  return statements[years.length].all(bsnOfConsent.get(input.consentId), ...years).map((row) => {
    const item = {};
    paths.forEach(([outer, inner], index) => {
      if (inner) (item[outer] ??= {})[inner] = row[index];
      else item[outer] = row[index];
    });
    return item;
  });
}

const askOpa = {
  async onParams({ params: { query, variables }, setResult }) {
    const { body } = await opa.request({
      method: "POST",
      path: settings.decision,
      headers: { "content-type": "application/json" },
      body: JSON.stringify({ input: { query, variables, party: settings.party } }),
    });
    if ((await body.json()).result !== true) {
      setResult({ errors: [createGraphQLError(settings.refusal, { extensions: { http: { status: 403 } } })] });
    }
  },
};

const yoga = createYoga({
  schema: createSchema({ typeDefs, resolvers: { Query: { inkomensgegevens } } }),
  plugins: [askOpa, useGraphQlJit()],
  cors: false,
  graphiql: false,
  landingPage: false,
  logging: false,
  multipart: false,
});

const [cert, key, ca] = [settings.certificate, settings.key, settings.client_ca].map((path) => readFileSync(path));
const server = createServer({ cert, key, ca, requestCert: true, rejectUnauthorized: true }, yoga);
server.keepAliveTimeout = keepAlive;
server.listen(settings.port, settings.host);
