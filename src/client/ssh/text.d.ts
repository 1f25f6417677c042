/** A file imported `with { type: 'text' }`, which the bundler turns into a string. */
declare module '*.py' {
  const source: string;
  export default source;
}
