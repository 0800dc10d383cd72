"""Methods for trees and connected subgraphs."""
