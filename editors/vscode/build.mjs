/** Bundle the extension and pack it: `node editors/vscode/build.mjs [OUTPUT.vsix]`. */

import * as fs from 'node:fs';
import path from 'node:path';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { ZipFile } from 'yazl';

const here = name => fileURLToPath(new URL(name, import.meta.url));
const read = name => fs.readFileSync(here(name), 'utf8');

const manifest = JSON.parse(read('package.json'));
const target = path.resolve(process.argv[2] ?? here('../../dist/jupyter-bridge.vsix'));

const { outputFiles } = await build({
  entryPoints: [here('src/extension.ts')],
  external: ['vscode'],
  format: 'cjs',
  bundle: true,
  platform: 'node',
  target: 'node20',
  minify: true,
  write: false,
  logLevel: 'warning'
});

// A .vsix is a zip with these two files. `vsce` would write them, but it is a large install.
const xml = text => text.replace(/[&<>"]/g, character => `&#${character.charCodeAt(0)};`);
const identity = `<?xml version="1.0" encoding="utf-8"?>
<PackageManifest Version="2.0.0" xmlns="http://schemas.microsoft.com/developer/vsx-schema/2011">
  <Metadata>
    <Identity Language="en-US" Id="${manifest.name}" Version="${manifest.version}" Publisher="${manifest.publisher}"/>
    <DisplayName>${xml(manifest.displayName)}</DisplayName>
    <Description xml:space="preserve">${xml(manifest.description)}</Description>
    <Properties>
      <Property Id="Microsoft.VisualStudio.Code.Engine" Value="${xml(manifest.engines.vscode)}"/>
    </Properties>
  </Metadata>
  <Installation><InstallationTarget Id="Microsoft.VisualStudio.Code"/></Installation>
  <Dependencies/>
  <Assets>
    <Asset Type="Microsoft.VisualStudio.Code.Manifest" Path="extension/package.json" Addressable="true"/>
  </Assets>
</PackageManifest>
`;
const types = `<?xml version="1.0" encoding="utf-8"?>
<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types">
  <Default Extension=".js" ContentType="application/javascript"/>
  <Default Extension=".json" ContentType="application/json"/>
  <Default Extension=".md" ContentType="text/markdown"/>
  <Default Extension=".txt" ContentType="text/plain"/>
  <Default Extension=".vsixmanifest" ContentType="text/xml"/>
</Types>
`;

const zip = new ZipFile();
for (const [name, text] of Object.entries({
  'extension.vsixmanifest': identity,
  '[Content_Types].xml': types,
  'extension/package.json': read('package.json'),
  'extension/README.md': read('README.md'),
  'extension/LICENSE.txt': read('../../LICENSE'),
  [`extension/${manifest.main}`]: outputFiles[0].text
})) {
  zip.addBuffer(Buffer.from(text), name);
}
zip.end();
fs.mkdirSync(path.dirname(target), { recursive: true });
await pipeline(zip.outputStream, fs.createWriteStream(target));
console.log(target);
