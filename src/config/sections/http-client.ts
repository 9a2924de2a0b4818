import { z } from "zod";
import { needsOneOf, needsSecret, secret } from "../secret-keys.ts";
import { headerName, headerValue, httpUrl, text } from "../values.ts";
import { type Proxied, proxyKeys } from "./proxy.ts";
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
    ...proxyKeys,
  })
  .check(needsSecret("client_secret"));

const OWN_KEYS_ONLY = "the relay does not look for credentials in profiles or instance metadata";

const sigv4 = z
  .strictObject({
    region: text.describe("The AWS region."),
    service: text.default("aps").describe("The AWS service to sign for."),
    ...secret("access_key", "The access key's id."),
    ...secret("secret_key", "The secret access key."),
    ...secret("session_token", "The session token of temporary credentials."),
    role_arn: text.optional().describe("A role to assume with these keys. Requests are then signed as that role."),
    external_id: text.optional().describe("The external id that the role's trust policy asks for."),
    use_fips_sts_endpoint: z.boolean().optional().describe("Assumes the role through the region's FIPS endpoint."),
    sts_url: httpUrl.optional().describe("Where to assume the role. Default: the region's endpoint of AWS STS."),
  })
  .check(needsOneOf(["access_key"], `needs access_key, access_key_env or access_key_file: ${OWN_KEYS_ONLY}`))
  .check(needsSecret("secret_key"));

const azureOauth = z
  .strictObject({
    client_id: text.describe("The application's id."),
    ...secret("client_secret", "The application's secret."),
    tenant_id: z
      .string()
      .regex(/^[\dA-Za-z][\dA-Za-z.-]*$/, "must be the directory's id or domain")
      .describe("The directory's id."),
  })
  .check(needsSecret("client_secret"));

const azuread = z.strictObject({
  cloud: z.enum(["AzurePublic", "AzureGovernment", "AzureChina"]).default("AzurePublic").describe("Which Azure."),
  oauth: azureOauth.describe("The client credentials of an application."),
  scope: text.optional().describe("The scope to ask for. Default: that of the cloud's Azure Monitor."),
  token_url: httpUrl.optional().describe("Where tokens are issued. Default: the cloud's endpoint for `tenant_id`."),
});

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
  azuread: azuread.optional().describe("A token from Microsoft Entra ID (Azure AD), for Azure Monitor."),
  tls_config: tlsConfig.optional().describe("A private CA or a client certificate. Only under `serve`."),
  ...proxyKeys,
};

export type AzureAdConfig = z.output<typeof azuread> & Proxied;
export type Sigv4Config = z.output<typeof sigv4> & Proxied;
export type HttpClientConfig = z.output<z.ZodObject<typeof httpClientKeys>> & Proxied;
