import type { AzureAdConfig, Sigv4Config } from "./sections/http-client.ts";

const AZURE_CLOUDS = {
  AzurePublic: { login: "login.microsoftonline.com", monitor: "monitor.azure.com" },
  AzureGovernment: { login: "login.microsoftonline.us", monitor: "monitor.azure.us" },
  AzureChina: { login: "login.chinacloudapi.cn", monitor: "monitor.azure.cn" },
};

/** Where to ask Microsoft Entra ID for a token, and for what. The scope's second slash is Prometheus's too. */
export function azureIssuer({ cloud, scope, token_url, oauth }: AzureAdConfig): { url: string; scope: string } {
  const { login, monitor } = AZURE_CLOUDS[cloud];
  return {
    url: token_url ?? `https://${login}/${oauth.tenant_id}/oauth2/v2.0/token`,
    scope: scope ?? `https://${monitor}//.default`,
  };
}

/** The region's endpoint of AWS STS. GovCloud's ordinary one is its FIPS one. */
export function stsUrl({ sts_url, region, use_fips_sts_endpoint }: Sigv4Config): string {
  const host = use_fips_sts_endpoint && !region.startsWith("us-gov-") ? "sts-fips" : "sts";
  return sts_url ?? `https://${host}.${region}.amazonaws.com${region.startsWith("cn-") ? ".cn" : ""}/`;
}
