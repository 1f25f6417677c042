/** Loaded on demand. The bundler gives a CommonJS package its named exports only through this. */

export { HttpProxyAgent } from 'http-proxy-agent';
export { HttpsProxyAgent } from 'https-proxy-agent';
