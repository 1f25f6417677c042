import { Client } from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';

/** The SDK's own client. `legacy` sends `initialize`; otherwise there is no handshake. */
export async function connectAgent(command, cwd, env, era: 'legacy' | 'modern' = 'modern') {
  const mode = era === 'legacy' ? era : { pin: '2026-07-28' };
  const client = new Client({ name: 'agent', version: '1' }, { versionNegotiation: { mode } });
  await client.connect(new StdioClientTransport({ command, args: ['mcp'], cwd, env }));
  const call = async (name, args, options?) => {
    const result: any = await client.callTool({ name, arguments: args }, options);
    const text = result.content.flatMap(part => part.text ?? []).join('\n');
    return {
      text,
      images: result.content.filter(part => part.type === 'image'),
      failed: !!result.isError
    };
  };
  return { client, call };
}
