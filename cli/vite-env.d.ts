/** Types for the module that `gqlbox/vite` provides. */

declare module 'virtual:gqlbox/schema' {
  const schema: Exclude<import('gqlbox/core').CacheOptions['schema'], string | undefined>;
  export default schema;
}
