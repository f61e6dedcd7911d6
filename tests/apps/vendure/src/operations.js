// src/operations.js
export const ME = '{ me { id identifier } }';
export const LOG_IN = `mutation ($username: String!, $password: String!) {
  login(username: $username, password: $password) { ... on ErrorResult { message } }
}`;
export const LOG_OUT = 'mutation { logout { success } }';
export const COUNT = '{ customers { totalItems } }';
export const LIST = `query ($search: String!, $skip: Int!) {
  customers(options: { filter: { lastName: { contains: $search } }, sort: { lastName: ASC }, skip: $skip, take: 5 }) {
    totalItems
    items { id lastName }
  }
}`;
export const CUSTOMER = 'query ($id: ID!) { customer(id: $id) { id lastName emailAddress } }';
export const CREATE = `mutation ($input: CreateCustomerInput!) {
  createCustomer(input: $input) { ... on Customer { id } ... on ErrorResult { message } }
}`;
export const UPDATE = `mutation ($input: UpdateCustomerInput!) {
  updateCustomer(input: $input) { ... on Customer { id lastName emailAddress } ... on ErrorResult { message } }
}`;
export const DELETE = 'mutation ($id: ID!) { deleteCustomer(id: $id) { result } }';
