import { expect, test } from 'vitest';
import { loginRefusalOf } from '../../core/wire/index.js';

const error = (code, ...path) => ({ message: 'No', path, extensions: { code } });

test.each([
  ['a bare 401', 401, undefined, 'unauthenticated'],
  ['a bare 403', 403, undefined, 'forbidden'],
  [
    'Apollo',
    200,
    { data: { __typename: 'Mutation', pay: null }, errors: [error('UNAUTHENTICATED', 'pay')] },
    'unauthenticated',
  ],
  ['Hasura', 200, { errors: [error('invalid-jwt')] }, 'unauthenticated'],
  ['Vendure', 200, { data: null, errors: [error('FORBIDDEN', 'pay')] }, 'forbidden'],
  ['AppSync', 200, { data: { pay: null }, errors: [{ errorType: 'Unauthorized' }] }, 'forbidden'],
  [
    'data beside a nested error',
    200,
    { data: { pay: { id: 1, card: null } }, errors: [error('UNAUTHENTICATED', 'pay', 'card')] },
    undefined,
  ],
  [
    'a nested error whose null has spread, even as a 401',
    401,
    { data: null, errors: [error('UNAUTHENTICATED', 'pay', 'card')] },
    undefined,
  ],
  [
    'another error beside it',
    200,
    { data: null, errors: [error('UNAUTHENTICATED', 'a'), error('OOPS', 'b')] },
    undefined,
  ],
  ['a body of the wrong shape', 200, { data: 7, errors: [null, 'text'] }, undefined],
  ['a success', 200, { data: { pay: null } }, undefined],
])('whether the login was refused: %s', (_, status, result, refusal) => {
  expect(loginRefusalOf(status, result)).toBe(refusal);
});
