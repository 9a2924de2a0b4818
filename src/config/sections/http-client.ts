import { z } from "zod";
import { needsOneOf, needsSecret, secret } from "../secret-keys.ts";
import { headerName, headerValue, httpUrl, text } from "../values.ts";
import { tlsConfig } from "./tls.ts";

const authorization = z
  .strictObject({
    type: headerName.default("Bearer").describe("The scheme of the Authorization header."),
    ...secret("credentials", "What follows the scheme."),
  })
  .check(needsSecret("credentials"));

const basicAuth = z
  .strictObject({ ...secret("username", "The user. Default: empty."), ...secret("password", "The password.") })
  .check(needsOneOf(["username", "password"], "needs a username or a password"));

const oauth2 = z
  .strictObject({
    client_id: text.describe("The client's id."),
    ...secret("client_secret", "The client's secret."),
    token_url: httpUrl.describe("Where tokens are issued."),
    scopes: z.array(text).default([]).describe("The scopes to ask for."),
    endpoint_params: z.record(text, z.string()).default({}).describe("More form fields, such as `audience`."),
    tls_config: tlsConfig.optional().describe("TLS settings for `token_url`. Only under `serve`."),
  })
  .check(needsSecret("client_secret"));

const sigv4 = z
  .strictObject({
    region: text.describe("The AWS region."),
    service: text.default("aps").describe("The AWS service to sign for."),
    ...secret("access_key", "The access key's id."),
    ...secret("secret_key", "The secret access key."),
    ...secret("session_token", "The session token of temporary credentials."),
  })
  .check(needsSecret("access_key"))
  .check(needsSecret("secret_key"));

const secretHeader = z
  .strictObject({ name: headerName.describe("The header's name."), ...secret("value", "Its value.") })
  .check(needsSecret("value"));

/** The keys of every section that makes requests. Spread them into the section. */
export const httpClientKeys = {
  headers: z.record(headerName, headerValue).default({}).describe("Headers added to each request."),
  secret_headers: z.array(secretHeader).optional().describe("Headers whose values are secrets, such as an API key."),
  authorization: authorization.optional().describe("An Authorization header, usually a bearer token."),
  basic_auth: basicAuth.optional().describe("Basic credentials."),
  oauth2: oauth2.optional().describe("OAuth2 client credentials. The token is cached, and renewed once on a 401."),
  sigv4: sigv4.optional().describe("AWS Signature Version 4."),
  tls_config: tlsConfig.optional().describe("A private CA or a client certificate. Only under `serve`."),
};

export type HttpClientConfig = z.output<z.ZodObject<typeof httpClientKeys>>;
