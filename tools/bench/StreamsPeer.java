// The `spark` preset's model in Kafka Streams, exactly once, written for speed. It lower-cases only ASCII, and has
// no validation, metrics or model swaps. streams-peer.ts starts it, and it runs until it is killed.
import com.google.common.hash.HashFunction;
import com.google.common.hash.Hashing;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Properties;
import org.apache.avro.Schema;
import org.apache.avro.generic.GenericData;
import org.apache.avro.generic.GenericRecord;
import org.apache.avro.message.BinaryMessageDecoder;
import org.apache.avro.message.BinaryMessageEncoder;
import org.apache.avro.util.Utf8;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.errors.StreamsUncaughtExceptionHandler.StreamThreadExceptionResponse;
import org.apache.kafka.streams.kstream.Consumed;
import org.apache.kafka.streams.kstream.Produced;

public class StreamsPeer {
  private static final HashFunction MURMUR3 = Hashing.murmur3_32_fixed(42);
  private static final int BUCKETS = 1 << 18;
  private static final List<String> COPIED = List.of("id", "name", "date", "results");

  /** A coefficient for each bucket, and then the intercept. */
  private final double[] weights = new double[BUCKETS + 1];
  private final Schema predictionSchema;
  private final BinaryMessageDecoder<GenericRecord> decoder;
  private final BinaryMessageEncoder<GenericRecord> encoder;
  /** There is one stream thread, so these serve record after record. */
  private final ByteArrayOutputStream written = new ByteArrayOutputStream();
  private GenericRecord report;

  private StreamsPeer(Path weightsFile, Path schemas) throws IOException {
    ByteBuffer.wrap(Files.readAllBytes(weightsFile)).order(ByteOrder.nativeOrder()).asDoubleBuffer().get(weights);
    Schema inspectionSchema = new Schema.Parser().parse(schemas.resolve("inspection.avsc").toFile());
    predictionSchema = new Schema.Parser().parse(schemas.resolve("prediction.avsc").toFile());
    decoder = new BinaryMessageDecoder<>(GenericData.get(), inspectionSchema);
    encoder = new BinaryMessageEncoder<>(GenericData.get(), predictionSchema);
  }

  private static boolean isSpace(byte character) {
    return character == ' ' || (character >= '\t' && character <= '\r');
  }

  private double weightOf(byte[] bytes, int start, int end) {
    return weights[MURMUR3.hashBytes(bytes, start, end - start).asInt() & (BUCKETS - 1)];
  }

  /** Tokenizer, HashingTF and the dot product, straight from the bytes. */
  private double margin(Utf8 text) {
    byte[] bytes = text.getBytes();
    int end = text.getByteLength();
    // Java's split makes one token of an empty text, yet drops trailing empty tokens.
    if (end == 0) return weights[BUCKETS] + weightOf(bytes, 0, 0);
    while (end > 0 && isSpace(bytes[end - 1])) end--;
    double sum = weights[BUCKETS];
    int start = 0;
    for (int at = 0; at < end; at++) {
      byte character = bytes[at];
      if (character >= 'A' && character <= 'Z') {
        bytes[at] |= 0x20;
      } else if (isSpace(character)) {
        sum += weightOf(bytes, start, at);
        start = at + 1;
      }
    }
    return end == 0 ? sum : sum + weightOf(bytes, start, end);
  }

  private byte[] score(byte[] value) {
    try {
      report = decoder.decode(value, report);
      double first = 1 / (1 + Math.exp(margin((Utf8) report.get("violations"))));
      GenericRecord prediction = new GenericData.Record(predictionSchema);
      for (String field : COPIED) prediction.put(field, report.get(field));
      prediction.put("prediction", first < 0.5 ? 1 : 0);
      prediction.put("probability", List.of(first, 1 - first));
      prediction.put("modelVersion", 1);
      prediction.put("inSample", false);
      prediction.put("partition", 0);
      prediction.put("offset", 0L);
      prediction.put("scoredAt", System.currentTimeMillis());
      prediction.put("producedAt", 0L);
      written.reset();
      encoder.encode(prediction, written);
      return written.toByteArray();
    } catch (IOException error) {
      throw new UncheckedIOException(error);
    }
  }

  /** The arguments are the weights' file, the schemas' folder, the two topics, and then settings as NAME=VALUE. */
  public static void main(String[] args) throws IOException {
    StreamsPeer peer = new StreamsPeer(Path.of(args[0]), Path.of(args[1]));
    StreamsBuilder builder = new StreamsBuilder();
    builder
        .stream(args[2], Consumed.with(Serdes.ByteArray(), Serdes.ByteArray()))
        .mapValues(value -> peer.score(value))
        .to(args[3], Produced.with(Serdes.ByteArray(), Serdes.ByteArray()));
    Properties settings = new Properties();
    for (String setting : List.of(args).subList(4, args.length)) {
      String[] parts = setting.split("=", 2);
      settings.put(parts[0], parts[1]);
    }
    KafkaStreams streams = new KafkaStreams(builder.build(), settings);
    streams.setUncaughtExceptionHandler(
        error -> {
          error.printStackTrace();
          Runtime.getRuntime().halt(1);
          return StreamThreadExceptionResponse.SHUTDOWN_CLIENT;
        });
    streams.start();
  }
}
