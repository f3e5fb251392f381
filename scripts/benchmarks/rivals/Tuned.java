import org.apache.giraph.combiner.MessageCombiner;
import org.apache.giraph.conf.IntConfOption;
import org.apache.giraph.factories.VertexValueFactory;
import org.apache.giraph.graph.BasicComputation;
import org.apache.giraph.graph.Vertex;
import org.apache.hadoop.io.DoubleWritable;
import org.apache.hadoop.io.IntWritable;
import org.apache.hadoop.io.NullWritable;

/** programs.py for Giraph, with int ids and no object made per message, so that its primitive stores are used. */
public class Tuned {
  static final IntConfOption SOURCE = new IntConfOption("tuned.source", 0, "Where paths start");
  // Giraph counts an id that is only a target from its first message on, which would change the ranks.
  static final IntConfOption VERTICES = new IntConfOption("tuned.vertices", 1, "How many there are");
  static final IntConfOption ITERATIONS = new IntConfOption("tuned.iterations", 20, "Of PageRank");

  // Giraph's own combiners take any type of id, which it refuses when the computation names one.
  public static class Sum implements MessageCombiner<IntWritable, DoubleWritable> {
    public DoubleWritable createInitialMessage() {
      return new DoubleWritable();
    }

    public void combine(IntWritable target, DoubleWritable kept, DoubleWritable arriving) {
      kept.set(arriving.get() + kept.get());
    }
  }

  public static class Min implements MessageCombiner<IntWritable, IntWritable> {
    public IntWritable createInitialMessage() {
      return new IntWritable(Integer.MAX_VALUE);
    }

    public void combine(IntWritable target, IntWritable kept, IntWritable arriving) {
      kept.set(Math.min(arriving.get(), kept.get()));
    }
  }

  public static class PageRank extends BasicComputation<IntWritable, DoubleWritable, NullWritable, DoubleWritable> {
    private final DoubleWritable outgoing = new DoubleWritable();
    private int vertices;
    private int iterations;

    @Override
    public void preSuperstep() {
      vertices = VERTICES.get(getConf());
      iterations = ITERATIONS.get(getConf());
    }

    @Override
    public void compute(Vertex<IntWritable, DoubleWritable, NullWritable> vertex, Iterable<DoubleWritable> inbox) {
      double rank = (getSuperstep() == 0 ? 1.0 : 0.15) / vertices;
      for (DoubleWritable share : inbox) {
        rank += 0.85 * share.get();
      }
      vertex.getValue().set(rank);
      if (getSuperstep() == iterations) {
        vertex.voteToHalt();
      } else if (vertex.getNumEdges() > 0) {
        outgoing.set(rank / vertex.getNumEdges());
        sendMessageToAllEdges(vertex, outgoing);
      }
    }
  }

  public static class Unreached implements VertexValueFactory<IntWritable> {
    public IntWritable newInstance() {
      return new IntWritable(Integer.MAX_VALUE);
    }
  }

  /** Keeps the least number seen, and passes each new one on. */
  abstract static class Least extends BasicComputation<IntWritable, IntWritable, NullWritable, IntWritable> {
    private final IntWritable outgoing = new IntWritable();

    abstract int start(int id);

    abstract int passOn(int least);

    @Override
    public void compute(Vertex<IntWritable, IntWritable, NullWritable> vertex, Iterable<IntWritable> inbox) {
      int least = getSuperstep() == 0 ? start(vertex.getId().get()) : Integer.MAX_VALUE;
      for (IntWritable offer : inbox) {
        least = Math.min(least, offer.get());
      }
      if (least < vertex.getValue().get()) {
        vertex.getValue().set(least);
        outgoing.set(passOn(least));
        sendMessageToAllEdges(vertex, outgoing);
      }
      vertex.voteToHalt();
    }
  }

  public static class ShortestPaths extends Least {
    private int source;

    @Override
    public void preSuperstep() {
      source = SOURCE.get(getConf());
    }

    int start(int id) {
      return id == source ? 0 : Integer.MAX_VALUE;
    }

    int passOn(int distance) {
      return distance + 1;
    }
  }

  public static class Components extends Least {
    int start(int id) {
      return id;
    }

    int passOn(int label) {
      return label;
    }
  }
}
