/** Which requests go through the proxy that the environment names. */

import http from 'node:http';
import { BridgeError } from '../../protocol';
import { isLoopback, socketPath } from './address';

const VARIABLES = /^(https?|all)_proxy$/i;
const agents = new Map<string, http.Agent>();

/** Never Node's global agent, which with `NODE_USE_ENV_PROXY` hands loopback to the proxy too. */
export async function agentFor(url: URL, upgrades: boolean): Promise<http.Agent> {
  const isHere = isLoopback(url) || socketPath(url) !== undefined;
  const mayProxy = !isHere && Object.keys(process.env).some(name => VARIABLES.test(name));
  const proxy = mayProxy ? (await import('proxy-from-env')).getProxyForUrl(url.href) : '';
  const isSecure = url.protocol === 'https:';
  const key = `${proxy} ${isSecure} ${upgrades}`;
  if (!agents.has(key)) agents.set(key, await createAgent(proxy, isSecure, upgrades));
  return agents.get(key)!;
}

async function createAgent(proxy: string, isSecure: boolean, upgrades: boolean) {
  // As Node's own: a connection that has idled for longer may have been dropped on the way.
  const options = { keepAlive: true, timeout: 5000 };
  if (!proxy) return new (isSecure ? await import('node:https') : http).Agent(options);
  if (!/^https?:/.test(proxy) || !URL.canParse(proxy)) {
    // It is not repeated, since it may hold a password.
    const hint = "Set HTTPS_PROXY or HTTP_PROXY to one, or list the server's name in NO_PROXY.";
    throw new BridgeError('no_server', 'The proxy is not an http or https URL.', hint);
  }
  const { HttpProxyAgent, HttpsProxyAgent } = await import('./proxy-agents');
  // Many proxies allow CONNECT only for HTTPS, so it is not used without need.
  return new (isSecure || upgrades ? HttpsProxyAgent : HttpProxyAgent)(proxy, options);
}
