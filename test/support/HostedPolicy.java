import java.util.Map;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** Refuses what hosted clusters refuse: small segments, and more partitions than the plan allows. */
public class HostedPolicy implements CreateTopicPolicy {
  public void validate(RequestMetadata topic) {
    var segment = topic.configs().get("segment.bytes");
    if (segment != null && Long.parseLong(segment) < 52428800)
      throw new PolicyViolationException("segment.bytes must be at least 52428800");
    if (topic.numPartitions() != null && topic.numPartitions() > 100)
      throw new PolicyViolationException("This plan allows 100 partitions");
  }

  public void configure(Map<String, ?> settings) {}

  public void close() {}
}
