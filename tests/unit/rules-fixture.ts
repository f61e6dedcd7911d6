/** A small shop's schema, with one of each shape that policies deal with. */

export const sdl = `type Query {
  book(isbn: String!): Book
  books(isbns: [String!]): [Book]
  node(id: ID!): Node
  review(input: ReviewInput): ReviewPayload
  reviews(ids: [ID!], where: [ReviewInput!]): [Review]
  reviewList(ids: [ID!]): ReviewList
  shelf(row: Int, room: String): Shelf
  draft(authorId: ID, number: Int): Draft
  search(text: String, offset: Int, limit: Int): [Result!]
  business: Business
  settings: Settings
}
type Mutation { addReview(text: String): Review }
interface Node { id: ID! }
interface Priced { price(currency: String): Int }
union Result = Book | Review
scalar Date
enum Mood { GLAD }
input ReviewInput { reviewId: ID! since: Date }
type Book implements Priced { isbn: String! title: String price(currency: String): Int author: Author }
type Author implements Node { id: ID! name: String }
type Review implements Node { id: ID! text: String mood: Mood }
type ReviewPayload { review: Review message: String }
type ReviewList { items: [Review] }
type Shelf { room: String row: Int }
type Draft { author: Author number: Int }
type Settings { theme: String }
type Business implements Node { id: ID! feed(first: Int, after: String, tag: String): ReviewConnection top: ReviewConnection }
type ReviewConnection { edges: [ReviewEdge] }
type ReviewEdge { node: Review cursor: String }
`;
