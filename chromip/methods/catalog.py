"""The one list of derived methods."""

from chromip.methods.branch_and_price import BRANCH_AND_PRICE
from chromip.methods.connected_classes import CONNECTED_CLASSES
from chromip.methods.cost_network import COST_NETWORK
from chromip.methods.counting import COUNTING
from chromip.methods.dense_parts import DENSE_PARTS
from chromip.methods.dual_ascent import DUAL_ASCENT
from chromip.methods.first_answer import FIRST_ANSWER
from chromip.methods.local_search import LOCAL_SEARCH
from chromip.methods.longest_path import LONGEST_PATH
from chromip.methods.neighborhood_search import NEIGHBORHOOD_SEARCH
from chromip.methods.numbered_classes import NUMBERED_CLASSES
from chromip.methods.oriented import ORIENTED
from chromip.methods.other_forms import COMPACT, NATIVE
from chromip.methods.pair_model import PAIR_MODEL
from chromip.methods.pair_search import PAIR_SEARCH
from chromip.methods.parts import PARTS, TABLES
from chromip.methods.permutations import SWAPS, WINDOW_CLAUSES
from chromip.methods.rainbow_pieces import RAINBOW_PIECES
from chromip.methods.relaxation import RELAXATION
from chromip.methods.whole_model import SECOND_SOLVER, WHOLE_MODEL

METHODS = (  # with one core they run in turn: the searches up to the first model, the models by promise, and the rest
    FIRST_ANSWER,
    COUNTING,
    TABLES,
    PAIR_SEARCH,
    SWAPS,
    LONGEST_PATH,
    RAINBOW_PIECES,
    LOCAL_SEARCH,
    DUAL_ASCENT,
    WHOLE_MODEL,
    PARTS,
    SECOND_SOLVER,
    ORIENTED,
    COMPACT,
    NATIVE,
    COST_NETWORK,
    PAIR_MODEL,
    WINDOW_CLAUSES,
    CONNECTED_CLASSES,
    NUMBERED_CLASSES,
    BRANCH_AND_PRICE,
    DENSE_PARTS,
    RELAXATION,
    NEIGHBORHOOD_SEARCH,
)
