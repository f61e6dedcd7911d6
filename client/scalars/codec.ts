/** Applies adapters to one document's variables and results, where the schema says that they belong. */

import type { ScalarMap, ScalarTree } from '../../core/wire/index.js';
import { digitsOf, parseExactly, stringifyExactly } from '../../core/wire/index.js';
import type { Untyped } from '../result.js';
import { coded } from '../result.js';
import type { Codec } from '../transport/codec.js';
import { isPlain, mapFields } from '../watch/share.js';
import type { ScalarDecoder } from './adapters.js';

type Path = readonly (string | number)[];
type Convert = (value: Untyped, scalar: string | undefined, path: Path) => unknown;

const own = <Value>(record: Record<string, Value> | undefined, key: string) =>
  record && Object.hasOwn(record, key) ? record[key] : undefined;

function fail(verb: string, what: string, path: Path, cause: Untyped): never {
  throw coded('PARSE', `Cannot ${verb} ${what} at ${path.join('.')}: ${cause?.message ?? cause}`, {
    path,
    cause,
  });
}

/** What `JSON.parse` would have given. */
function unmarked(value: unknown): unknown {
  const digits = digitsOf(value);
  return digits ? Number(digits) : isPlain(value) ? mapFields(value, unmarked) : value;
}

const namedOf = (type: string) => type.replaceAll('[]', '');
const itemOf = <Type extends ScalarTree | undefined>(type: Type) =>
  typeof type === 'string' ? type.replace('[]', '') : type;

/** For an adapter without `encode`. What goes into the cache must read back the same. */
function asItIs(value: Untyped, adapter: ScalarDecoder, isStored: boolean): unknown {
  const isWritable = typeof value !== 'object' || isPlain(value) || typeof value.toJSON === 'function';
  const text = stringifyExactly(value);
  const readsBack = () => {
    const json = parseExactly(text);
    return stringifyExactly(adapter.decode(unmarked(json), digitsOf(json))) === text;
  };
  if (isWritable && (!isStored || readsBack())) return value;
  throw new TypeError('its adapter needs an encode function for this value');
}

/** `sources` is told the JSON that each decoded object came from. */
export function createCodec(
  map: ScalarMap,
  adapters: Record<string, ScalarDecoder>,
  sources: WeakMap<object, string>,
): Codec {
  const decode: Convert = (value, scalar = '', path) => {
    const adapter = own(adapters, scalar);
    if (!adapter) return unmarked(value);
    try {
      const decoded = adapter.decode(unmarked(value), digitsOf(value));
      if (decoded instanceof Object) sources.set(decoded, scalar + JSON.stringify(value));
      return decoded;
    } catch (error) {
      return fail('decode', scalar, path, error);
    }
  };

  const encoder =
    (isStored: boolean): Convert =>
    (value, scalar = '', path) => {
      const adapter = own(adapters, scalar);
      try {
        if (!adapter) return value;
        return adapter.encode ? adapter.encode(value) : asItIs(value, adapter, isStored);
      } catch (error) {
        return fail('encode', scalar, path, error);
      }
    };
  const [encodeData, encodeInput] = [encoder(true), encoder(false)];

  /** Whether an array here is a GraphQL list, and not a scalar's own value. `type` ends in a `[]` per list. */
  const isList = (type: ScalarTree | undefined) =>
    typeof type !== 'string' || type.endsWith('[]') || !own(adapters, type)?.array;

  function treeBelow(tree: Record<string, ScalarTree>, object: Untyped, key: string, path: Path) {
    const found = own(tree, `${object.__typename}.${key}`) ?? own(tree, key);
    if (!found && !object.__typename && Object.keys(tree).some((each) => each.endsWith(`.${key}`))) {
      fail('convert', 'the field', [...path, key], 'its scalar depends on the type, so select __typename');
    }
    return found;
  }

  function walkData(value: Untyped, tree: ScalarTree | undefined, path: Path, convert: Convert): unknown {
    if (value == null) return value;
    if (Array.isArray(value) && isList(tree))
      return value.map((item, index) => walkData(item, itemOf(tree), [...path, index], convert));
    if (typeof tree !== 'object') return convert(value, tree && namedOf(tree), path);
    if (typeof value !== 'object') return convert(value, undefined, path);
    return mapFields(value, (field, key) =>
      walkData(field, treeBelow(tree, value, key, path), [...path, key], convert),
    );
  }

  function walkInput(value: Untyped, type: string | undefined, path: Path): unknown {
    if (value == null || !type) return value;
    if (Array.isArray(value) && isList(type))
      return value.map((item, index) => walkInput(item, itemOf(type), [...path, index]));
    const fields = own(map.inputs, namedOf(type));
    return fields && typeof value === 'object'
      ? walkInputFields(value, fields, path)
      : encodeInput(value, namedOf(type), path);
  }

  const walkInputFields = (object: unknown, types: Record<string, string>, path: Path): unknown =>
    mapFields(object, (value, key) => walkInput(value, own(types, key), [...path, key]));

  return {
    stringify: (value, root) =>
      stringifyExactly(
        root === 'data'
          ? walkData(value, map.result, [], encodeData)
          : walkInputFields(value, map.variables, []),
      ),
    parse(text, root) {
      const json = parseExactly(text);
      const decodeData = (data: unknown) => walkData(data, map.result, [], decode);
      if (root === 'data') return decodeData(json);
      return isPlain(json)
        ? mapFields(json, (value, key) => (key === 'data' ? decodeData(value) : unmarked(value)))
        : json;
    },
  };
}
