declare module "msgpackr/unpack-no-eval" {
  export { Unpackr } from "msgpackr/unpack";
}
