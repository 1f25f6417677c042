export {
  type Cell,
  cellName,
  type CellType,
  entries,
  hasTag,
  isBare,
  isRecord,
  isSkipped,
  sameCell,
  sameJSON,
  type Metadata,
  trimSource,
  withName,
  without
} from './cell';
export { changeDialect, createScript, newScript } from './write/create';
export { decodeScript, encodeScript, type Encoding, sha256 } from './text/encoding';
export { checkCellCount, checkSize } from './text/limits';
export {
  isScriptPath,
  type Language,
  languageNamed,
  languageOf,
  notebookLanguage,
  python,
  scriptLanguages
} from './syntax/languages';
export { hasMarkers, readScript } from './read/parse';
export { DOCUMENT_EXTENSIONS, dialectByName, readText } from './documents/read';
export { createDocument, writeDocument } from './documents/write';
export {
  type DialectName,
  dialectNames,
  type DocumentDialect,
  documentDialects,
  isDocumentDialect,
  type Draft,
  type Script,
  type ScriptCell
} from './script';
export { writeScript } from './write/write';
export { Lines } from './text/lines';
export { yaml } from './syntax/lazy';
export { Lexer } from './syntax/lexer';
export { isForeignMagic, isMagic, words } from './syntax/magics';
