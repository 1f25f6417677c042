/** Files that the bundlers turn into strings. */
declare module '*.md' {
  const text: string;
  export default text;
}

declare module '*.py' {
  const source: string;
  export default source;
}
